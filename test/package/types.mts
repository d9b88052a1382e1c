// Also compiled as types.cts.
import { createServer } from 'node:http';
import { CancelToken, openText, readFile } from 'ringio';
import fs, { open } from 'ringio/fs';
import callbacks, { existsSync, stat } from 'ringio/fs/callbacks';
import { serveStatic } from 'ringio/http';
import 'ringio/register';

export const token: CancelToken = new CancelToken();

export async function use(): Promise<unknown[]> {
  const file = await openText('note.txt');
  const line: string | null = await file.readLine({ signal: token });
  const bytes: Buffer = await readFile('note.txt');
  const size: number = (await (await open('note.txt')).stat()).size;
  stat('note.txt', (_, stats) => stats.size.toFixed());
  createServer(serveStatic('.', { maxAge: '1d' }));
  // @ts-expect-error A text file takes strings.
  await file.write(bytes);
  // @ts-expect-error The default exports have types too.
  await fs.readFile(true);
  // @ts-expect-error A callback is needed.
  callbacks.stat('note.txt');
  const whole: [typeof import('node:fs/promises'), typeof import('node:fs')] = [fs, callbacks];
  return [line, size, whole, existsSync('note.txt')];
}
