import { createServer } from 'node:http';
import { CancelToken, openText, readFile } from 'ringio';
import { open } from 'ringio/fs';
import { serveStatic } from 'ringio/http';

const file = await openText('note.txt');
export const line: string | null = await file.readLine({ signal: new CancelToken() });
export const bytes: Buffer = await readFile('note.txt');
export const size: number = (await (await open('note.txt')).stat()).size;
createServer(serveStatic('.', { maxAge: '1d' }));

// @ts-expect-error A text file takes strings.
await file.write(bytes);
