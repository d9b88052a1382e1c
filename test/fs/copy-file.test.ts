import * as nodeSync from 'node:fs';
import node from 'node:fs/promises';
import ringio from 'ringio/fs';
import { expect, test } from 'vitest';
import { tempDir } from '../support/files.js';
import { mounting, needsPlainDisk, runMounted } from '../support/mounts.js';
import { needs } from '../support/platform.js';
import { STRANGER } from '../support/privileges.js';

test.for([100_000, 3_000_000])(
  "a copy of %d bytes keeps its holes, and has the mode and owner of Node's",
  async (size, context) => {
    needs(context, 'addon', 'proc');
    needsPlainDisk(context);
    const dir = tempDir();
    const from = `${dir}/from`;
    nodeSync.writeFileSync(from, 'start');
    nodeSync.truncateSync(from, size / 2);
    nodeSync.appendFileSync(from, 'middle');
    nodeSync.truncateSync(from, size);
    const variants = {
      plain: () => {},
      'over a private file': (to) => nodeSync.writeFileSync(to, 'old', { mode: 0o600 }),
      'wider than the umask': () => nodeSync.chmodSync(from, 0o666),
      "a stranger's": () => process.geteuid() === 0 && nodeSync.chownSync(from, STRANGER, STRANGER),
    };
    for (const [name, prepare] of Object.entries(variants)) {
      const [ours, nodes] = [`${dir}/${name}`, `${dir}/${name} by Node`];
      prepare(ours);
      prepare(nodes);
      await ringio.copyFile(from, ours);
      await node.copyFile(from, nodes);
      const { mode, uid, gid } = nodeSync.statSync(nodes);
      expect(nodeSync.statSync(ours), name).toMatchObject({ mode, uid, gid });
      expect(nodeSync.statSync(ours).blocks * 512, name).toBeLessThan(size / 4);
      expect(nodeSync.readFileSync(ours).equals(nodeSync.readFileSync(from)), name).toBe(true);
    }
  },
);

test('copies of a small file share its blocks on XFS', async (context) => {
  const { usedBytes, same } = await runMounted(
    context,
    `
    ${mounting('xfs', 'truncate -s 400M image; mkfs.xfs -q -m reflink=1 image; mkdir disk; mount -o loop image disk')}
    const { copyFile } = await import('ringio/fs');
    const free = () => fs.statfsSync('disk').bfree * fs.statfsSync('disk').bsize;
    fs.writeFileSync('disk/from', Buffer.alloc(400_000, 'x'), { flush: true });
    const before = free();
    for (let index = 0; index < 10; index++) await copyFile('disk/from', 'disk/' + index);
    say({ usedBytes: before - free(), same: fs.readFileSync('disk/9').equals(fs.readFileSync('disk/from')) });`,
    { loopDevice: true },
  );
  expect(same).toBe(true);
  expect(usedBytes).toBeLessThan(400_000);
});
