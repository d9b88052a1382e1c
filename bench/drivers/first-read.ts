// Times the shortest useful program from outside.

import type { DataFile } from '../common/data.js';
import { outputOf } from '../harness/processes.js';
import { commandFor, type Driver, eachRound, spawnOptions } from './driver.js';

export const firstRead: Driver<DataFile> = {
  apis: ['ringio', 'promises'],
  start: (launch) =>
    eachRound(async ({ path, sizeBytes }) => {
      const { api, module } = launch.config;
      const args = [api === 'ringio' ? api : module, path, String(sizeBytes)];
      const command = [...commandFor(launch, 'first-read'), ...args];
      const started = performance.now();
      await outputOf(command, spawnOptions(launch));
      return { wallMs: performance.now() - started };
    }),
};
