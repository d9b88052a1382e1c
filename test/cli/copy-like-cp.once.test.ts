// Each script runs twice in a folder of its own, with `copy` as `cp` and as `ringio copy`, and must print the same.

import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { start } from '../support/child.js';
import { tempDir } from '../support/files.js';
import { needs } from '../support/platform.js';
import { needsRoot, ownMounts, STRANGER } from '../support/privileges.js';
import { command } from './support.js';

const LISTING = `find . -mindepth 1 -printf '%p %y %m %n %U:%G\\n' -type f -exec cat {} ';'`;

/** A link such as /dev/stdout. Tests may run as root, and a copy that went wrong could replace the system's own. */
const STDOUT = 'ln -s /proc/self/fd/1 stdout';

async function expectSameAsCp(script, { prefix = [], user = undefined } = {}) {
  // The command drops its rights only once it is loaded, as the checkout may be closed to other users.
  const drop = `data:text/javascript,import fs from 'node:fs/promises';import{syncBuiltinESMExports as sync}from'node:module';
    const{stat}=fs;fs.stat=(...all)=>{if(process.getuid()===0){process.setgroups([]);process.setgid(${user});process.setuid(${user})}return stat(...all)};sync()`;
  const copiers =
    user === undefined
      ? [['cp'], [...command, 'copy']]
      : [
          ['setpriv', `--reuid=${user}`, `--regid=${user}`, '--clear-groups', 'cp'],
          [command[0], '--import', drop, command[1], 'copy'],
        ];
  const results = [];
  for (const copier of copiers) {
    const cwd = tempDir();
    chmodSync(cwd, 0o755);
    const whole = `set -e; copier=("$@"); copy() { "\${copier[@]}" "$@"; }; umask 027
      echo payload > from; chmod 775 from; ${script}; (${LISTING}) | sort`;
    const { code, stdout, stderr } = await start([...prefix, 'bash', '-c', whole, 'bash', ...copier], { cwd })
      .ended;
    results.push({ code, stdout, stderr });
  }
  expect(results[0]).toMatchObject({ code: 0, stderr: '' });
  expect(results[1]).toEqual(results[0]);
}

test.for([
  ['a new file', 'copy from to'],
  ['a file with a mode of its own', 'echo old > to; chmod 604 to; copy from to'],
  ['a file with another name', 'echo a longer old text > to; ln to twin; copy from to'],
  ['a link', 'echo old > real; ln -s real to; copy from to'],
  ['the longest name', 'copy from $(printf %0255d 0)'],
  ['standard output that is a file', `${STDOUT}; { copy from stdout; echo after; } >> to`],
  ['standard output that is a pipe', `${STDOUT}; copy from stdout | cat > to`],
  ['a descriptor of a deleted file', 'exec 7> to; rm to; copy from /dev/fd/7; cat /proc/self/fd/7'],
  ['a file in /proc', 'echo 321 > score; copy score /proc/$$/oom_score_adj; cat /proc/$$/oom_score_adj'],
  ['a file in /proc that cannot be written at a place', 'copy from /proc/self/comm'],
  ['a file, from a pipe', 'echo piped | copy /dev/stdin to'],
])('onto %s it gives what cp gives', async ([, script], context) => {
  needs(context, 'proc');
  await expectSameAsCp(script);
});

test('onto a device it gives what cp gives', async (context) => {
  needs(context, 'proc');
  // A null device of its own, for the same reason as with `STDOUT`.
  const device = 'mknod null c 1 3';
  if ((await start(['sh', '-c', `${device} && : > null`], { cwd: tempDir() }).ended).code !== 0)
    context.skip('this user cannot make a device in the temporary folder');
  await expectSameAsCp(`${device}; copy from null`);
});

test.for([
  [
    'its own file in a folder that it cannot write',
    `echo old > to; chown ${STRANGER}:${STRANGER} to; copy from to`,
  ],
  ["another user's file", 'chmod 777 .; echo old > to; chmod 666 to; copy from to'],
  ["another user's file in a sticky folder", 'chmod 1777 .; echo old > to; chmod 666 to; copy from to'],
])('as a user, onto %s it gives what cp gives', async ([, script], context) => {
  needs(context, 'proc');
  needsRoot(context);
  await expectSameAsCp(script, { user: STRANGER });
});

test.for([
  ['a file', 'copy from to'],
  ['a pipe', 'echo piped | copy /dev/stdin to'],
])('from %s onto a mounted file it gives what cp gives', async ([, script], context) => {
  const mount = 'echo a longer old text > real; touch to; mount --bind real to';
  await expectSameAsCp(`${mount}; ${script}`, { prefix: ownMounts(context) });
});
