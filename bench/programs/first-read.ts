// first-read MODULE FILE SIZE: the shortest useful program. Fails unless it reads SIZE bytes.

import type * as Promises from 'node:fs/promises';

const { readFile }: typeof Promises = await import(process.argv[2]);
process.exitCode = (await readFile(process.argv[3])).length === Number(process.argv[4]) ? 0 : 1;
