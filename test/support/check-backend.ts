import { engineInfo } from 'ringio';
import { beforeAll, expect } from 'vitest';

beforeAll(() => {
  expect(engineInfo().backend, 'the backend that this suite is meant for').toBe(process.env.RINGIO_BACKEND);
});
