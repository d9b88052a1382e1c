import fs from 'node:fs';
import { BufferedFile, CancelToken, engineInfo, open, openRaw, RawFile } from 'ringio';
import { describe, expect, test } from 'vitest';
import { descriptorsFor, pattern, rejection, tempFile } from '../../support/files.js';
import { needs } from '../../support/platform.js';

const bytes = (text) => Buffer.from(text);
const contentOf = (path) => fs.readFileSync(path, 'utf8');
const codeOf = async (call) => (await rejection(call)).code;

async function submittedBy(work) {
  const before = engineInfo().submitted;
  await work();
  return engineInfo().submitted - before;
}

describe('reading', () => {
  test('a file read in odd sizes, across every growth of the buffer, comes out whole', async () => {
    const content = pattern(3 << 20);
    await using file = await open(tempFile(content));
    const parts = [];
    for (let size = 1, part = await file.read(1); part; part = await file.read(size)) {
      parts.push(part);
      size = (size * 31 + 7) % 90_001 || 1;
    }
    expect(Buffer.concat(parts).equals(content)).toBe(true);
    expect(await file.tell()).toBe(content.length);
    expect(await file.readAll()).toHaveLength(0);
  });

  test('calls that the buffer can serve submit nothing', async () => {
    await using file = await open(tempFile('one\ntwo\nthree\nfour\n'), 'r+');
    await file.peek();
    const reads = await submittedBy(async () => {
      expect(String(await file.read(2))).toBe('on');
      expect(String(await file.readLine())).toBe('e');
      expect(await file.readInto(Buffer.alloc(4))).toBe(4);
      expect(await file.tell()).toBe(8);
      expect(String(await file.peek(3))).toBe('thr');
      expect(String(await file.readSome(3))).toBe('thr');
    });
    const writes = await submittedBy(async () => {
      for (let count = 0; count < 1000; count++) await file.write(bytes('x'));
      expect(await file.tell()).toBe(1011);
    });
    expect({ reads, writes }).toEqual({ reads: 0, writes: 0 });
  });

  test('lines end with LF or CRLF, and the last needs no ending', async () => {
    const path = tempFile('a\r\n\nb\rc\nd');
    await using file = await open(path);
    const lines = [];
    for await (const line of file) lines.push(String(line));
    expect(lines).toEqual(['a', '', 'b\rc', 'd']);
    await file.seek(0);
    const kept = [];
    for await (const batch of file.lineBatches({ keepEnds: true })) kept.push(...batch.map(String));
    expect(kept).toEqual(['a\r\n', '\n', 'b\rc\n', 'd']);
  });

  test('leaving a loop early leaves the file just after the last line given', async () => {
    await using file = await open(tempFile('a\nb\nc\n'));
    for await (const line of file) if (String(line) === 'b') break;
    expect(String(await file.readAll())).toBe('c\n');
  });

  test('a line over maxLineLength is refused, and can still be read in parts', async () => {
    await using file = await open(tempFile(`${'x'.repeat(10)}\r\n${'y'.repeat(11)}\n`), 'r', {
      maxLineLength: 10,
    });
    expect(await file.readLine()).toHaveLength(10);
    expect(await codeOf(file.readLine())).toBe('ERR_LINE_TOO_LONG');
    expect(await file.readLine({ limit: 10 })).toHaveLength(10);
    expect(String(await file.readLine())).toBe('y');
  });

  test('a line of several MiB comes out whole', async () => {
    const line = Buffer.alloc(5 << 20, 'abc');
    await using file = await open(tempFile(Buffer.concat([bytes('a\n'), line, bytes('\nz')])));
    await file.readLine();
    expect((await file.readLine()).equals(line)).toBe(true);
    expect(String(await file.readLine())).toBe('z');
  });

  test('what is appended after the end was met can be read', async () => {
    const path = tempFile('a');
    await using file = await open(path);
    expect([String(await file.read(5)), await file.read(5)]).toEqual(['a', null]);
    fs.appendFileSync(path, 'b');
    expect(String(await file.read(5))).toBe('b');
  });

  test('tell is never negative on /dev/urandom, and an endless line is refused', async (context) => {
    needs(context, 'devices');
    await using random = await open('/dev/urandom');
    await random.read(1);
    expect(await random.tell()).toBeGreaterThanOrEqual(0);
    await using zeros = await open('/dev/zero', 'r', { maxLineLength: 1 << 20 });
    expect(await codeOf(zeros.readLine())).toBe('ERR_LINE_TOO_LONG');
  });
});

describe('writing', () => {
  test('writes of every size, not awaited, arrive in order', async () => {
    const path = tempFile();
    const content = pattern(4 << 20);
    const file = await open(path, 'w');
    for (let start = 0, size = 1; start < content.length; start += size) {
      size = (size * 31 + 7) % (start % 5 === 0 ? 400_000 : 3000);
      file.write(content.subarray(start, start + size));
    }
    await file.close();
    expect(fs.readFileSync(path).equals(content)).toBe(true);
  });

  test('the caller may reuse its memory once a write settles', async () => {
    const path = tempFile();
    const file = await open(path, 'w', { bufferSize: 8 });
    const scratch = Buffer.alloc(3);
    for (const letter of 'abcdefg') await file.write(scratch.fill(letter));
    await file.close();
    expect(contentOf(path)).toBe('aaabbbcccdddeeefffggg');
  });

  test('reads, writes and the At forms share one view of the file', async () => {
    await using file = await open(tempFile('0123456789'), 'r+');
    await file.read(2);
    await file.write(bytes('ab'));
    const view = Buffer.alloc(5);
    await file.readAt(view, 0);
    expect(String(view)).toBe('01ab4');
    await file.peek();
    await Promise.all([file.writeAt(bytes('X'), 5), file.writeAt(bytes('Y'), 7)]);
    expect(String(await file.readAll())).toBe('4X6Y89');
  });

  test('in append mode, writes go to the end and the position follows', async () => {
    await using file = await open(tempFile('abc'), 'a+');
    await file.seek(0);
    await file.read(1);
    await file.write(bytes('de'));
    expect([await file.tell(), (await file.stat()).size]).toEqual([5, 5]);
  });

  test('bufferSize: 0 passes each write on, and lineBuffering each line', async () => {
    const [direct, byLine] = [tempFile(), tempFile()];
    await using first = await open(direct, 'w', { bufferSize: 0 });
    await using second = await open(byLine, 'w', { lineBuffering: true });
    await Promise.all([first.write(bytes('a')), second.write(bytes('a'))]);
    expect([contentOf(direct), contentOf(byLine)]).toEqual(['a', '']);
    await second.write(bytes('b\nc'));
    expect(contentOf(byLine)).toBe('ab\nc');
  });

  test('writeLines keeps its place in the call order, even with an async iterable', async () => {
    const path = tempFile();
    const file = await open(path, 'w');
    async function* slowly() {
      yield bytes('a');
      await new Promise(setImmediate);
      yield new Uint16Array([0x6262]);
    }
    const results = await Promise.all([file.writeLines(slowly()), file.write(bytes('c')), file.close()]);
    expect([results, contentOf(path)]).toEqual([[3, 1, undefined], 'abbc']);
  });

  test('close rejects if the flush fails, and frees the descriptor all the same', async (context) => {
    needs(context, 'proc');
    const file = await open('/dev/full', 'w');
    await file.write(bytes('a'));
    expect(await codeOf(file.flush())).toBe('ENOSPC');
    expect(await codeOf(file.close())).toBe('ENOSPC');
    expect(descriptorsFor('/dev/full')).toEqual([]);
    await file.close();
  });

  test('a cancelled close still writes what a file on a disk had accepted', async () => {
    const path = tempFile();
    const file = await open(path, 'w');
    await file.write(bytes('kept'));
    await file.close({ signal: AbortSignal.abort() });
    expect(contentOf(path)).toBe('kept');
  });

  test('taking a lock drops what was read ahead, and unlocking flushes', async (context) => {
    needs(context, 'locks');
    const path = tempFile('old');
    await using file = await open(path, 'r+');
    await file.peek();
    fs.writeFileSync(path, 'new');
    await file.lock();
    expect(String(await file.read(3))).toBe('new');
    await file.write(bytes('er'));
    await file.unlock();
    expect(contentOf(path)).toBe('newer');
  });
});

describe('layers', () => {
  test('closing goes through every layer, unless the raw file is borrowed', async () => {
    const path = tempFile('0123456789');
    const raw = await openRaw(path, 'r+');
    const borrower = new BufferedFile(raw, { closeInner: false });
    await borrower.write(bytes('ab'));
    await borrower.read(2);
    await borrower.close();
    expect([borrower.closed, borrower.fd, raw.closed, await raw.tell()]).toEqual([true, -1, false, 4]);
    await new BufferedFile(raw).close();
    expect([raw.closed, contentOf(path)]).toEqual([true, 'ab23456789']);
  });

  test('detach gives the raw file at the position of the buffered one', async () => {
    const file = await open(tempFile(pattern(1 << 20)));
    for (let count = 0; count < 300; count++) await file.read(1000);
    await using raw = await file.detach();
    expect(raw).toBeInstanceOf(RawFile);
    expect(await raw.tell()).toBe(300_000);
    expect(await codeOf(file.read(1))).toBe('ERR_FILE_CLOSED');
  });

  test('a borrowed descriptor is left where the reading stopped', async (context) => {
    needs(context, 'lseek');
    const fd = fs.openSync(tempFile('one\ntwo\n'));
    const file = await open(fd, 'r', { closeFd: false });
    await file.readLine();
    await file.close();
    expect(fs.readFileSync(fd, 'utf8')).toBe('two\n');
    fs.closeSync(fd);
  });

  test('if the raw file is closed first, held bytes are reported as lost and go nowhere', async () => {
    const path = tempFile();
    const file = await open(path, 'w');
    await file.write(bytes('a'));
    await file.raw.close();
    await using other = await open(path, 'r+');
    expect(await codeOf(file.close())).toBe('ERR_FILE_CLOSED');
    expect(await other.read()).toBe(null);
  });
});

describe('bad calls', () => {
  test('a bad option is refused before the file is truncated', async () => {
    const path = tempFile('keep');
    expect((await rejection(open(path, 'w', { encoding: 'utf8' }))).message).toContain('openText');
    expect(await codeOf(open(path, 'w', { direct: true }))).toBe('ERR_INVALID_ARG_VALUE');
    expect(await codeOf(open(path, 'w', { bufferSize: -1 }))).toBe('ERR_OUT_OF_RANGE');
    expect(await codeOf(open(path, 'w', { lineBuffering: 1 }))).toBe('ERR_INVALID_ARG_TYPE');
    expect(contentOf(path)).toBe('keep');
  });

  test('methods reject, and do nothing, even when the buffer could have served them', async () => {
    await using file = await open(tempFile('a\nb\n'));
    await file.peek();
    const signal = new CancelToken();
    signal.cancel();
    for (const call of [file.read(1, { signal }), file.readLine({ signal }), file.lines({ signal }).next()]) {
      expect(await codeOf(call)).toBe('ABORT_ERR');
    }
    expect(await codeOf(file.read(1.5))).toBe('ERR_OUT_OF_RANGE');
    expect(await codeOf(file.read(1, { signal: 1 }))).toBe('ERR_INVALID_ARG_TYPE');
    expect(await codeOf(file.lines({ limit: 0 }).next())).toBe('ERR_OUT_OF_RANGE');
    expect(await codeOf(file.write(bytes('a')))).toBe('ERR_UNSUPPORTED_OPERATION');
    expect(await file.tell()).toBe(0);
  });

  test('a byte file takes no string', async () => {
    await using file = await open(tempFile(), 'w');
    expect(await rejection(file.write('a'))).toMatchObject({ name: 'TypeError', bytesWritten: 0 });
    expect(await rejection(file.writeLines([bytes('ab'), 'c']))).toMatchObject({
      name: 'TypeError',
      bytesWritten: 2,
    });
    expect(await codeOf(file.readLine())).toBe('ERR_UNSUPPORTED_OPERATION');
  });
});
