import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkGlibc, checkMusl } from '../../scripts/lib/linkage.mjs';
import { evaluate } from '../support/child.js';
import { tempDir } from '../support/files.js';
import { needs } from '../support/platform.js';
import { needsTool } from '../support/tools.js';

describe('the check of what a prebuilt addon needs', () => {
  /** A library that calls `name`. */
  function calling(context, name: string, { compiler = 'cc', weak = false } = {}) {
    needsTool(context, compiler);
    const file = join(tempDir(), 'library.so');
    const input = `${weak ? '__attribute__((weak))' : ''} int ${name}(); int use() { return ${name}(); }`;
    execFileSync(compiler, ['-shared', '-fPIC', '-w', '-fno-builtin', '-xc', '-', '-o', file], { input });
    return file;
  }

  test('takes glibc up to 2.28, and names what is newer or from nowhere', (context) => {
    const glibc = process.report.getReport().header.glibcVersionRuntime;
    if (!(Number(glibc?.split('.')[1]) >= 30)) context.skip('it takes glibc 2.30 to link a newer function');
    for (const name of ['statx', 'pwritev', 'napi_get_null']) checkGlibc(calling(context, name));
    expect(() => checkGlibc(calling(context, 'gettid'))).toThrow(/gettid@GLIBC_2\.30.*glibc 2\.28 lacks/);
    expect(() => checkGlibc(calling(context, 'unheard_of'))).toThrow(/needs unheard_of/);
  });

  test('refuses for musl what only glibc has, even where it is optional', (context) => {
    if (process.arch !== 'x64') context.skip('the addon for musl is built on x64');
    const compiler = 'x86_64-linux-musl-gcc';
    checkMusl(calling(context, 'pwritev', { compiler }));
    const optional = calling(context, '__pthread_key_create', { compiler, weak: true });
    expect(() => checkMusl(optional)).toThrow(/needs __pthread_key_create, which musl lacks/);
  });
});

describe('the search for CMake on Windows', () => {
  const CMAKE = 'Common7/IDE/CommonExtensions/Microsoft/CMake/CMake/bin/cmake.exe';

  /** What it finds among shell scripts that stand for the programs. */
  function find(context, dir: string, programs: Record<string, string>) {
    needs(context, 'shell');
    for (const [path, script] of Object.entries(programs)) {
      mkdirSync(dirname(join(dir, path)), { recursive: true });
      writeFileSync(join(dir, path), `#!/bin/sh\n${script}`, { mode: 0o755 });
    }
    const source = `import { findWindowsCMake } from './scripts/lib/addon.mjs';
      try { console.log(JSON.stringify(findWindowsCMake())); } catch ({ message }) { console.log(JSON.stringify(message)); }`;
    return evaluate(source, { env: { PATH: join(dir, 'bin'), 'ProgramFiles(x86)': dir } });
  }

  test("takes the one on PATH, or else the newest Visual Studio's that has one", async (context) => {
    const dir = tempDir();
    const installed = {
      'Microsoft Visual Studio/Installer/vswhere.exe': `printf '%s\\r\\n' '${dir}/VS 2026' '${dir}/VS 2022' '${dir}/VS 2019'`,
      [`VS 2022/${CMAKE}`]: '',
      [`VS 2019/${CMAKE}`]: '',
    };
    expect(await find(context, dir, installed)).toEqual(['--cmake-path', join(dir, 'VS 2022', CMAKE)]);
    expect(await find(context, dir, { 'bin/cmake': '' })).toEqual([]);
  });

  test('says how to get one where there is none', async (context) => {
    expect(await find(context, tempDir(), {})).toMatch(/on PATH, or add "C\+\+ CMake tools for Windows"/);
  });
});
