import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { nodeCommand, runNode, startNode } from '../support/child.js';
import { tempFile } from '../support/files.js';
import { needs } from '../support/platform.js';
import { lastSaid, program } from '../support/program.js';
import { startShell } from '../support/shell.js';
import { startOnTerminal } from '../support/terminal.js';

test('each standard stream is one shared text file over a buffered one, and closing it leaves the descriptor open', async () => {
  const source = program(`
    const facts = [io.stdin, io.stdout, io.stderr].map((get) => {
      const file = get();
      const layered = file instanceof io.TextFile && file.buffer instanceof io.BufferedFile;
      return [file === get() && layered, file.fd, file.readable, file.writable];
    });
    io.stdout().write('text ');
    io.stdout().buffer.write(Buffer.from('bytes '));
    await io.stdout().close();
    await io.stdout().write('again');
    say(facts);`);
  const ended = await runNode(source);
  expect(ended.stdout).toBe('text bytes again');
  expect(lastSaid(ended)).toEqual([
    [true, 0, true, false],
    [true, 1, false, true],
    [true, 2, false, true],
  ]);
});

describe('buffering', () => {
  // The bars go straight to the descriptor, and so show what had been let out by then.
  const source = program(`
    const file = io[args[0]]();
    for (const data of ['a', 'b\\n', Buffer.from('c'), Buffer.from('d\\n')]) {
      await (typeof data === 'string' ? file : file.buffer).write(data);
      fs.writeSync(file.fd, '|');
    }`);

  test('on a terminal is by lines, for bytes too', async (context) => {
    const { stdout } = await startOnTerminal(context, nodeCommand(source, { args: ['stdout'] })).ended;
    expect(stdout).toBe('|ab\n||cd\n|');
  });

  test('elsewhere is by blocks', async () => {
    expect((await runNode(source, { args: ['stdout'] })).stdout).toBe('||||ab\ncd\n');
  });

  test('does not apply to stderr', async () => {
    expect((await runNode(source, { args: ['stderr'] })).stderr).toBe('a|b\n|c|d\n|');
  });
});

test('stderr escapes what it cannot encode', async () => {
  expect((await runNode(program("await io.stderr().write('\\udc00!')"))).stderr).toBe('\\udc00!');
});

test.for(['a terminal', 'a pipe'])('on %s, a prompt appears before stdin waits', async (kind, context) => {
  const source = program(
    "await io.stdout().write('Name? '); await io.stdout().write(await io.stdin().readLine());",
  );
  const { child, printed, ended } =
    kind === 'a pipe' ? startNode(source) : startOnTerminal(context, nodeCommand(source));
  await printed('Name?');
  child.stdin.write('Ada\n');
  expect(await ended).toMatchObject({ code: 0, stdout: 'Name? Ada' });
});

test('stdout can be fed straight from stdin', async () => {
  const { child, ended } = startNode(
    program('await io.stdout().writeLines(io.stdin().lines({ keepEnds: true }))'),
  );
  const text = 'line\n'.repeat(50_000);
  child.stdin.end(text);
  expect((await ended).stdout === text).toBe(true);
});

describe('redirections share their position, as for a C program:', () => {
  test('several writers of one file follow each other', async (context) => {
    const file = tempFile();
    const body = `
      await io.stdout().write(args[0]);
      await io.stdout().flush();
      console.log('log');
      await io.stderr().write('e');`;
    const script = '(printf 1; prog 2; printf 3) > "$FILE" 2>&1; (prog 4; printf 5) >> "$FILE" 2>> "$FILE"';
    await startShell(context, script, body, { file }).ended;
    expect(readFileSync(file, 'utf8')).toBe('12log\ne34log\ne5');
  });

  test('a reader starts where the last one stopped, and the next goes on after it', async (context) => {
    const body = "await io.stdout().write('[' + await io.stdin().readAll() + ']')";
    const { ended } = startShell(context, '(read first; prog; cat) < "$FILE"', body, {
      file: tempFile('1\n2\n3\n'),
    });
    expect((await ended).stdout).toBe('[2\n3\n]');
  });

  test.for([
    ['a natural end', ''],
    ['process.exit()', 'process.exit();'],
  ])('what was read ahead is left for the next program at %s', async ([, end], context) => {
    needs(context, 'lseek');
    const body = `await io.stdout().write('[' + await io.stdin().readLine() + ']'); ${end}`;
    const { ended } = startShell(context, '(prog; cat) < "$FILE"', body, { file: tempFile('é\r\n2\n3\n') });
    expect((await ended).stdout).toBe('[é]2\n3\n');
  });
});

describe("beside Node's own streams", () => {
  test.for(['prog', 'cat | prog'])(
    'after process.stdin was touched, `%s` gets what a late writer sends',
    async (script, context) => {
      const body = 'process.stdin.isTTY; say(await waiting(io.stdin().readAll()));';
      const { child, printed, ended } = startShell(context, script, body);
      await printed('waiting');
      child.stdin.end('late');
      expect((await ended).stderr).toBe('waiting\nlate\n');
    },
  );

  test.for(['pipes', 'sockets', 'a terminal'])(
    'no flag of a descriptor changes on %s',
    async (kind, context) => {
      needs(context, 'proc');
      if (kind === 'sockets') needs(context, 'socketFlags');
      const body = `
      const flags = () => [0, 1].map((fd) => /flags.*/.exec(fs.readFileSync('/proc/self/fdinfo/' + fd, 'utf8'))[0]).join();
      const seen = new Set([flags()]);
      await io.stdout().write('out\\n');
      const reading = io.stdin().readLine();
      await turn();
      seen.add(flags());
      say('waiting');
      await reading;
      say(seen.add(flags()).size);`;
      const { child, printed, ended } =
        kind === 'a terminal'
          ? startOnTerminal(context, nodeCommand(program(body)))
          : startShell(context, kind === 'pipes' ? 'cat | prog | cat' : 'prog', body);
      await printed('waiting');
      child.stdin.end('in\n');
      expect(lastSaid(await ended)).toBe(1);
    },
  );
});

test('a reader that has gone is an EPIPE to catch', async (context) => {
  const body = `
    try { for (;;) await io.stdout().write('y\\n'.repeat(999)); } catch (error) { say(error.code); }
    await io.stdout().close().catch(() => {});`;
  const ended = await startShell(context, 'prog | head -n 1', body).ended;
  expect(ended).toMatchObject({ code: 0, stdout: 'y\n', stderr: 'EPIPE\n' });
});

test('CJK lines reach a non-blocking pipe that takes part of each write, exactly and without spinning', async (context) => {
  const body = `
    process.stdout.isTTY;
    const line = '漢字かな交じり文😀'.repeat(401) + '\\n';
    const writing = (async () => { for (let count = 0; count < 60; count++) await io.stdout().write(line); })();
    // This ends only if a full pipe is waited for, and not tried again and again.
    for (let before; before !== io.engineInfo().submitted; await turn()) before = io.engineInfo().submitted;
    say('full');
    await writing;
    await io.stdout().flush();
    say(io.engineInfo().submitted);`;
  const { child, printed, ended } = startShell(context, 'exec 3<&0; prog | (read -u 3; cat)', body);
  await printed('full');
  child.stdin.end('\n');
  const result = await ended;
  expect(result.stdout === `${'漢字かな交じり文😀'.repeat(401)}\n`.repeat(60)).toBe(true);
  // Nearly every operation moves at least a page.
  expect(lastSaid(result)).toBeLessThan(result.bytes.length / 2048);
});
