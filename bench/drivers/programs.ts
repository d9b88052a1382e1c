// Probes that time a whole program from outside.

import type { DataFile } from '../common/data.js';
import { outputOf } from '../harness/processes.js';
import { compile } from '../harness/tools.js';
import { commandFor, type Driver, eachRound, spawnOptions } from './driver.js';

export const firstRead: Driver<DataFile> = {
  apis: ['ringio', 'promises'],
  start: (launch) =>
    eachRound(async ({ path, sizeBytes }) => {
      const { api, module } = launch.seat;
      const command = [
        ...commandFor(launch, 'first-read'),
        api === 'ringio' ? api : module,
        path,
        `${sizeBytes}`,
      ];
      const started = performance.now();
      await outputOf(command, spawnOptions(launch));
      return { wallMs: performance.now() - started };
    }),
};

export const interrupt: Driver<{ sizeBytes: number; textBytes: number }> = {
  apis: ['ringio', 'sync'],
  start: (launch) =>
    eachRound(async ({ sizeBytes, textBytes }) => {
      const terminal = await compile('bench/programs/terminal.c', launch.aside, ['-lutil']);
      const command = [
        terminal,
        ...commandFor(launch, 'flood'),
        launch.seat.api,
        `${sizeBytes}`,
        `${textBytes}`,
      ];
      return { exitMs: Number(await outputOf(command, spawnOptions(launch))) };
    }),
};
