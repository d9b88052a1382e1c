import { expect, test } from 'vitest';
import { mounting, needsPlainDisk, runMounted } from '../support/mounts.js';

/** Cancels `start` while the file system holds `call`. An interrupt, if one is sent, has many chances to arrive. */
const CANCEL_DURING = `
  async function cancelDuring(call, start) {
    const signal = new io.CancelToken();
    hold(call);
    const result = start({ signal }).then(() => 'resolved', (error) => error.code);
    await arrived(call);
    signal.cancel();
    for (let chance = 0; chance < 15; chance++) await pause();
    release(call);
    return result;
  }`;

test('a cancel never interrupts a write, a sync, a truncation, a close or a rename', async (context) => {
  const body = `${CANCEL_DURING}
    const dropIn = await import(${JSON.stringify(new URL('../../dist/fs.js', import.meta.url))});
    const results = {};
    const attempt = async (name, call, start) =>
      (results[name] = [await cancelDuring(call, (options) => start('fuse/' + name, options)), fs.readFileSync('store/' + name, 'utf8')]);
    const onFile = (use) => async (path, options) => {
      const file = await io.openRaw(path, 'r+');
      await use(file, options).finally(() => file.close());
    };
    for (const call of ['write', 'sync', 'close']) {
      await attempt(call, call, (path, options) => io.writeFile(path, 'new', { ...options, flush: call === 'sync' }));
      await attempt('fs-' + call, call, (path, options) => dropIn.writeFile(path, 'new', { ...options, flush: call === 'sync' }));
    }
    await attempt('rename', 'rename', (path, options) => io.writeFile(path, 'new', { ...options, atomic: true }));
    for (const name of ['raw-write', 'raw-sync']) fs.writeFileSync('store/' + name, name === 'raw-sync' ? 'new' : 'old');
    fs.writeFileSync('store/raw-truncate', 'newer');
    await attempt('raw-write', 'write', onFile((file, options) => file.write(Buffer.from('new'), options)));
    await attempt('raw-sync', 'sync', onFile((file, options) => file.sync(options)));
    await attempt('raw-truncate', 'truncate', onFile((file, options) => file.truncate(3, options)));
    say({ results, interrupted: wasInterrupted() });`;
  const { results, interrupted } = await runMounted(context, body);
  expect(interrupted).toBe(false);
  expect(Object.keys(results)).toHaveLength(10);
  // A caller that shares a sync may leave before it ends, and is then told so.
  for (const [name, [outcome, stored]] of Object.entries(results)) {
    expect(stored, name).toBe('new');
    expect(name === 'raw-sync' ? ['resolved', 'ABORT_ERR'] : ['resolved'], name).toContain(outcome);
  }
});

test('the failure of a step that a cancel came too late for is what the call rejects with', async (context) => {
  const body = `${CANCEL_DURING}
    const results = [];
    for (const [call, more] of [['write'], ['close'], ['sync', { flush: true }], ['rename', { atomic: true }]]) {
      hold(call + '.fails');
      results.push(await cancelDuring(call, (options) => io.writeFile('fuse/' + call, 'new', { ...options, ...more })));
      release(call + '.fails');
    }
    say([results, fs.readdirSync('store').sort()]);`;
  expect(await runMounted(context, body)).toEqual([Array(4).fill('EIO'), ['close', 'sync', 'write']]);
});

test('an atomic write that is cancelled during its sync keeps the old file and leaves no other', async (context) => {
  const body = `${CANCEL_DURING}
    fs.writeFileSync('store/a', 'old');
    const result = await cancelDuring('sync', (options) => io.writeFile('fuse/a', 'new', { ...options, atomic: true }));
    say([result, wasInterrupted(), fs.readdirSync('store'), fs.readFileSync('store/a', 'utf8')]);`;
  expect(await runMounted(context, body)).toEqual(['ABORT_ERR', false, ['a'], 'old']);
});

test('reads that a link leads to a stuck mount delay no other file, and can be cancelled', async (context) => {
  const body = `
    const names = Array.from({ length: 150 }, (_, index) => 'link' + index);
    for (const name of names) {
      fs.writeFileSync('store/' + name, 'far');
      fs.symlinkSync('fuse/' + name, name);
    }
    hold('open');
    const signal = new io.CancelToken();
    const reads = names.map((name) => io.readFile(name, { signal }).catch((error) => error.code));
    await io.writeFile('local', 'near');
    const local = await io.readFile('local', 'utf8');
    await arrived('open', names.length);
    signal.cancel();
    say([local, ...new Set(await Promise.all(reads))]);`;
  expect(await runMounted(context, body)).toEqual(['near', 'ABORT_ERR']);
});

test('overlayfs waits for a slow layer off the event loop', async (context) => {
  needsPlainDisk(context);
  const body = `
    fs.writeFileSync('store/a', 'lower');
    ${mounting('overlay', 'mkdir upper work merged; mount -t overlay -o lowerdir=fuse,upperdir=upper,workdir=work none merged')}
    const viaOpen = async () => { const file = await io.openRaw('merged/a'); return file.readAll().finally(() => file.close()); };
    const texts = [];
    for (const read of [viaOpen, () => io.readFile('merged/a')]) {
      for (let warm = 0; warm < 3; warm++) await read();
      hold('open');
      const reading = read();
      await arrived('open');
      release('open');
      texts.push(String(await reading));
    }
    say(texts);`;
  expect(await runMounted(context, body)).toEqual(['lower', 'lower']);
});

test.for(['never', 'once'])(
  'reads of a file that was %s cached wait for a stuck disk off the event loop',
  async (cached, context) => {
    const body = `
    fs.mkdirSync('files');
    fs.writeFileSync('files/data', Buffer.alloc(48 << 20, 7));
    ${mounting('ext4', 'truncate -s 80M store/disk; mkfs.ext4 -q -d files store/disk; mkdir disk; mount -o loop,ro fuse/disk disk')}
    const file = await io.openRaw('disk/data');
    await file.advise('random');
    const readAt = async (position) => { const view = Buffer.alloc(512); await file.readAt(view, position); return view[511]; };
    for (let read = 0; read < ${cached === 'once' ? 2000 : 0}; read++) await readAt(0);
    await sh('dd if=fuse/disk iflag=nocache count=0');
    hold('read');
    const reads = Array.from({ length: 700 }, (_, index) => readAt((index + 1) << 16));
    await arrived('read');
    await io.writeFile('local', 'near');
    release('read');
    const bytes = new Set(await Promise.all(reads));
    await file.close();
    await sh('umount disk');
    say([...bytes]);`;
    expect(await runMounted(context, body, { loopDevice: true })).toEqual([7]);
  },
);

test('writes with O_DSYNC wait for the flush of an XFS disk off the event loop', async (context) => {
  const body = `
    ${mounting('xfs', 'truncate -s 320M store/disk; mkfs.xfs -q store/disk; mkdir disk; mount -o loop fuse/disk disk')}
    const { O_RDWR, O_CREAT, O_DSYNC } = fs.constants;
    const file = await io.openRaw('disk/log', O_RDWR | O_CREAT | O_DSYNC);
    await file.write(Buffer.alloc(1 << 18));
    const counts = [];
    for (const inFlight of [1, 32]) {
      hold('sync');
      const writes = Array.from({ length: inFlight }, (_, page) => file.writeAt(Buffer.alloc(4096, 1), page * 4096));
      await arrived('sync');
      release('sync');
      counts.push(...(await Promise.all(writes)));
    }
    await file.close();
    await sh('umount disk');
    say(counts);`;
  expect(await runMounted(context, body, { loopDevice: true })).toEqual(Array(33).fill(4096));
});

test('records that two writers append on a throttled XFS disk stay whole', async (context) => {
  const body = `
    ${mounting('xfs', 'truncate -s 400M image; mkfs.xfs -q image; mkdir disk; mount -o loop image disk')}
    // For this loop device alone. Kernels before 6.2 have no such limit, and the test is then only weaker.
    const limit = (bytes, strict) => sh('cd /sys/class/bdi/$(mountpoint -d disk); echo ' + strict + ' > strict_limit; echo ' + bytes).catch(() => {});
    await limit('4194304 > max_bytes', 1);
    const sizeBytes = 150_000;
    async function append(letter) {
      const file = await io.openRaw('disk/log', 'a');
      for (let record = 0; record < 300; record++) await file.write(Buffer.alloc(sizeBytes, letter));
      await file.close();
    }
    await Promise.all([append('a'), append('b')]).finally(() => limit('100 > max_ratio', 0));
    const log = fs.readFileSync('disk/log');
    let whole = 0;
    for (let at = 0; at < log.length; at += sizeBytes)
      if (log.subarray(at, at + sizeBytes).equals(Buffer.alloc(sizeBytes, log[at]))) whole++;
    await sh('umount disk');
    say(whole);`;
  expect(await runMounted(context, body, { loopDevice: true })).toBe(600);
});

test('a write to a stuck mount does not hold up one to a local file of the same name', async (context) => {
  const body = `
    fs.mkdirSync('local');
    hold('stat');
    const far = io.writeFile('fuse/index.json', 'far');
    await arrived('stat');
    await io.writeFile('local/index.json', 'near');
    release('stat');
    await far;
    say(['store', 'local'].map((folder) => fs.readFileSync(folder + '/index.json', 'utf8')));`;
  expect(await runMounted(context, body)).toEqual(['far', 'near']);
});
