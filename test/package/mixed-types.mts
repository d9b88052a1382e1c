// A class is one type, whether it was imported or required.
import type { CancelToken } from 'ringio';
import { token } from './types.cjs';

export const same: CancelToken = token;
