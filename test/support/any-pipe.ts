// Pipes with a path on any system: FIFOs, or on Windows named pipes whose server passes the bytes on.

import { randomUUID } from 'node:crypto';
import { createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { tempFifo } from './files.js';
import { isWindows } from './platform.js';

/** A name for a Windows pipe that nothing else has. */
export function pipeName() {
  return `\\\\.\\pipe\\ringio-test-${randomUUID()}`;
}

function servedPipe(onClient: (clients: Socket[]) => void) {
  const name = pipeName();
  const clients: Socket[] = [];
  const server = createServer({ pauseOnConnect: true }, (socket) => {
    clients.push(socket.on('error', () => {}));
    onClient(clients);
  }).listen(name);
  onTestFinished(() => {
    server.close();
    for (const client of clients) client.destroy();
  });
  return name;
}

/** For one opener, who reads what it has written. */
export function loopbackPipe() {
  return isWindows ? servedPipe(([client]) => client.pipe(client)) : tempFifo();
}

/** For two openers, a reader and a writer. */
export function twoEndedPipe() {
  if (!isWindows) return tempFifo();
  return servedPipe(([first, second]) => second && first.pipe(second).pipe(first));
}
