import { readFileSync } from 'node:fs';
import { runInterruptible } from 'ringio';
import { beforeEach, describe, expect, test } from 'vitest';
import { nodeCommand, runNode, startNode } from '../support/child.js';
import { rejection, tempFile } from '../support/files.js';
import { needs } from '../support/platform.js';
import { lastSaid, program } from '../support/program.js';
import { CTRL_C, startOnTerminal } from '../support/terminal.js';

const NO_ADDON = { RINGIO_ADDON: 'missing', RINGIO_BACKEND: 'libuv' };
const WAIT = 'await waiting(io.stdin().readLine({ signal }));';

const main = (body: string, after = '') =>
  program(`await io.runInterruptible(async (signal) => { ${body} }); ${after}`);

/** Types Ctrl+C each time the program has said the next of `cues`. */
async function interruptAt(context, cues: string[], command: string[], env = {}) {
  const { type, printed, ended } = startOnTerminal(context, command, [], { env });
  for (const cue of cues) {
    await printed(cue);
    type(CTRL_C);
  }
  return ended;
}

/**
 * A launcher such as npm passes on the Ctrl+C that its child has already had. ringio takes a signal for such a copy
 * only within 250 ms, so a stall can make it a true second interrupt. A run that failed and took longer than that
 * proves nothing, and is made again. The programs say 'whole' when they succeed.
 */
async function interruptWithCopy(context, [first, second]: string[], source: string) {
  for (let triesLeft = 5; ; triesLeft--) {
    const { type, printed, ended } = startOnTerminal(context, nodeCommand(source));
    await printed(first);
    const typedAt = performance.now();
    type(CTRL_C);
    if (second)
      await printed(second).then(
        () => type(CTRL_C),
        () => {},
      );
    const result = await ended;
    if (result.stderr.includes('whole') || performance.now() - typedAt < 250 || triesLeft === 0)
      return result;
  }
}

test("without an interrupt it gives the function's result or error, and leaves no listener", async () => {
  const listeners = process.listeners('SIGINT');
  expect(await runInterruptible((token) => token.cancelled)).toBe(false);
  expect(await rejection(runInterruptible(() => Promise.reject('failed')))).toBe('failed');
  const cancelling = runInterruptible((token) => {
    token.cancel();
    token.throwIfCancelled();
  });
  expect(await rejection(cancelling)).toMatchObject({ name: 'AbortError' });
  expect(await rejection(runInterruptible('main'))).toMatchObject({ code: 'ERR_INVALID_ARG_TYPE' });
  expect(process.listeners('SIGINT')).toEqual(listeners);
});

describe.for([
  ['with the addon', {}],
  ['without the addon', NO_ADDON],
])('%s', ([, env]) => {
  test('finally blocks run, files are flushed, and the process ends by the signal in silence', async (context) => {
    const path = tempFile();
    const source = main(
      `const file = await io.openText(args[0], 'w');
       process.on('exit', (code) => file.write(' exit ' + code));
       await file.write('before');
       try { ${WAIT} } finally { await turn(); await file.write(' finally'); }`,
      "say('went on');",
    );
    const ended = await interruptAt(context, ['waiting'], nodeCommand(source, { args: [path] }), env);
    expect(ended).toMatchObject({ signal: 'SIGINT', stderr: 'waiting\n' });
    expect(readFileSync(path, 'utf8')).toBe('before finally exit 130');
  });

  test.for([
    ['waits for ever', "process.on('SIGINT', () => {}); say('stuck'); await io.stdin().readLine();"],
    ['never yields', "say('stuck'); for (;;);"],
  ])('a second Ctrl+C ends a clean-up that %s', async ([, cleanUp], context) => {
    const command = nodeCommand(main(`try { ${WAIT} } finally { ${cleanUp} }`));
    expect(await interruptAt(context, ['waiting', 'stuck'], command, env)).toMatchObject({
      signal: 'SIGINT',
    });
  });

  test('if the function catches the cancellation the program goes on, and can be interrupted afresh', async (context) => {
    const source = program(`
      for (const round of ['first', 'second']) {
        say(await io.runInterruptible((signal) => {
          say(round);
          return io.stdin().readLine({ signal }).catch((error) => error.cause.signal);
        }));
      }`);
    const ended = await interruptAt(context, ['first', 'second'], nodeCommand(source), env);
    expect(ended).toMatchObject({ code: 0, stderr: 'first\nSIGINT\nsecond\nSIGINT\n' });
  });
});

test('a calling shell stops its loop', async (context) => {
  const command = [
    'bash',
    '-c',
    'for round in 1 2; do "$@"; echo went on; done',
    'bash',
    ...nodeCommand(main(WAIT)),
  ];
  expect(await interruptAt(context, ['waiting'], command)).toMatchObject({ signal: 'SIGINT', stdout: '' });
});

test('a pipeline whose reader dies of the same Ctrl+C ends in silence', async (context) => {
  const body = `
    try { ${WAIT} } finally {
      while (!(await io.stdout().write('x').then(() => io.stdout().flush()).catch(Boolean))) await turn();
    }`;
  const script = 'trap : INT; "$@" | (echo ready >&2; exec cat); echo $PIPESTATUS >&2';
  const { type, printed, ended } = startOnTerminal(context, [
    'bash',
    '-c',
    script,
    'bash',
    ...nodeCommand(main(body)),
  ]);
  await Promise.all([printed('waiting'), printed('ready')]);
  type(CTRL_C);
  expect((await ended).stderr.replace('ready\n', '')).toBe('waiting\n130\n');
});

test('a terminal in raw mode is put back', async (context) => {
  const source = main(`process.stdin.setRawMode(true); process.kill(process.pid, 'SIGINT'); ${WAIT}`);
  const command = ['sh', '-c', 'stty -g; "$@"; stty -g', 'sh', ...nodeCommand(source)];
  const [before, after] = (await startOnTerminal(context, command).ended).stdout.split('\n');
  expect(after).toBe(before);
});

describe('signals', () => {
  beforeEach((context) => needs(context, 'signals'));
  const raise = (name = 'SIGINT') => `process.kill(process.pid, '${name}');`;
  const wait = 'await io.stdin().readLine({ signal });';

  test('SIGTERM cancels too, and is what the process ends by', async () => {
    const ended = await runNode(
      main(`try { ${raise('SIGTERM')} ${wait} } finally { say(signal.reason.signal); }`),
    );
    expect(ended).toMatchObject({ signal: 'SIGTERM', stderr: 'SIGTERM\n' });
  });

  test.for(['SIGINT', 'SIGTERM'])(
    'a second %s ends a loop that was busy before the first',
    async (second) => {
      const ended = await runNode(main(`${raise()} say('survived'); ${raise(second)} for (;;);`));
      expect(ended).toMatchObject({ signal: second, stderr: 'survived\n' });
    },
  );

  test('the copy of a Ctrl+C that a launcher passes on is not a second one', async (context) => {
    const source = main(
      `process.on('SIGINT', () => {}); try { ${WAIT} } finally { ${raise()} await turn(); say('whole'); }`,
    );
    const ended = await interruptWithCopy(context, ['waiting'], source);
    expect(ended).toMatchObject({ signal: 'SIGINT', stderr: 'waiting\nwhole\n' });
  });

  test("a launcher's copy of a Ctrl+C ends no program whose token that cancelled, and a later token starts afresh", async (context) => {
    const source = program(`
      let signal = io.CancelToken.onInterrupt();
      try { ${WAIT} } catch { ${raise()} }
      await turn();
      signal = io.CancelToken.onInterrupt();
      say('again');
      try { ${wait} } catch { say('whole'); }`);
    const ended = await interruptWithCopy(context, ['waiting', 'again'], source);
    expect(ended).toMatchObject({ code: 0, stderr: 'waiting\nagain\nwhole\n' });
  });

  test('an interrupt that the function never got to see is not swallowed', async () => {
    expect(await runNode(main(raise(), "say('went on')"))).toMatchObject({ signal: 'SIGINT', stderr: '' });
  });

  test('a cancelled call that nobody awaits does not cut the clean-up short', async () => {
    const body = `io.stdin().readLine({ signal }); try { ${raise()} ${wait} } finally { await turn(); say('whole'); }`;
    expect(await runNode(main(body))).toMatchObject({ signal: 'SIGINT', stderr: 'whole\n' });
  });

  test('a real failure during the clean-up is shown', async () => {
    const ended = await runNode(main(`try { ${raise()} ${wait} } finally { throw new Error('broken'); }`));
    expect(ended).toMatchObject({ signal: 'SIGINT', stderr: expect.stringContaining('Error: broken') });
  });

  test('calls inside and beside each other all unwind before the end', async () => {
    const source = program(`
      const run = (name, inner) => io.runInterruptible(async (signal) => {
        try { await (inner ? inner() : io.stdin().readLine({ signal })); } finally { await turn(); say(name); }
      });
      const all = Promise.all([run('outer', () => run('inner')), run('beside')]);
      ${raise()}
      await all;`);
    const { signal, stderr } = await runNode(source);
    expect([signal, stderr.split('\n').sort()]).toEqual(['SIGINT', ['', 'beside', 'inner', 'outer']]);
  });

  test('a worker can run under it, and one that is terminated leaves signals as they were', async () => {
    const inWorker = (after: string) =>
      program(`
        const { Worker } = await import('node:worker_threads');
        const worker = new Worker(${JSON.stringify(
          main(
            `(await import('node:worker_threads')).parentPort.postMessage(0); try { ${wait} } finally { say('unwound'); }`,
          ),
        )}, { eval: true });
        await new Promise((resolve) => worker.once('message', resolve));
        ${after} ${raise()} setInterval(() => {}, 1000);`);
    expect(await runNode(inWorker(''))).toMatchObject({ signal: 'SIGINT', stderr: 'unwound\n' });
    expect(await runNode(inWorker('await worker.terminate();'))).toMatchObject({
      signal: 'SIGINT',
      stderr: '',
    });
  });

  test('importing and using ringio handles no signal, and a disposed token restores what was there', async (context) => {
    needs(context, 'proc');
    const source = `
      import fs from 'node:fs';
      const state = () => [/SigCgt.*/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[0], process.listenerCount('SIGINT'), process.listenerCount('SIGTERM')].join();
      const states = [state()];
      const io = await import('ringio');
      await io.readFile('package.json');
      states.push(state());
      const tokens = [io.CancelToken.onInterrupt(), io.CancelToken.onInterrupt()];
      for (const token of [...tokens, ...tokens]) token[Symbol.dispose]();
      console.log(new Set([...states, state()]).size);
      ${raise()} setInterval(() => {}, 1000);`;
    expect(await runNode(source)).toMatchObject({ signal: 'SIGINT', stdout: '1\n' });
  });

  test("the program's own listener hears every signal, during a token's life and after it", async () => {
    const source = program(`
      const token = io.CancelToken.onInterrupt();
      let heard = 0;
      process.on('SIGINT', () => heard++);
      ${raise()} ${raise()}
      await turn();
      token[Symbol.dispose]();
      ${raise()}
      await turn();
      say([heard, token.reason.signal]);`);
    expect(lastSaid(await runNode(source))).toEqual([3, 'SIGINT']);
  });

  test('once a token has been interrupted, the next signal ends the process as usual', async () => {
    const { child, printed, ended } = startNode(
      program(
        `const signal = io.CancelToken.onInterrupt(); try { ${WAIT} } catch { say('caught'); for (;;); }`,
      ),
    );
    for (const cue of ['waiting', 'caught']) {
      await printed(cue);
      child.kill('SIGINT');
    }
    expect(await ended).toMatchObject({ signal: 'SIGINT' });
  });
});
