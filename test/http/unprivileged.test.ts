import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startNode } from '../support/child.js';
import { needs } from '../support/platform.js';
import { needsRoot, STRANGER } from '../support/privileges.js';
import { clientOf, folderWith } from './support.js';

/** Serves with ringio below /ours and with serve-static below /theirs, as a user who owns nothing. */
const SERVER = `
  import express from 'express';
  import { engineInfo } from 'ringio';
  import { serveStatic } from 'ringio/http';
  import original from 'serve-static';
  const options = { index: ['index.html', 'other.html'], extensions: ['html'] };
  const app = express().use('/ours', serveStatic(process.argv[1], options)).use('/theirs', original(process.argv[1], options));
  app.use((req, res) => res.status(299).end('next()'));
  app.use((error, req, res, next) => res.status(error.status).send('next(' + error.code + ')'));
  engineInfo();
  process.setgroups([]);
  process.setgid(${STRANGER});
  process.setuid(${STRANGER});
  const server = app.listen(0, '127.0.0.1', () => console.log(server.address().port));`;

test('a user without special rights gets the answers of serve-static, but 403 for its 500', async (context) => {
  needs(context, 'permissions');
  needsRoot(context);
  const root = folderWith({
    'unlisted/index.html': 'index',
    'unlisted/inner/a.txt': 'inner',
    'closed/a.txt': 'closed',
    'private.html': 'private',
    'mixed/index.html': 'private',
    'mixed/other.html': 'other',
  });
  const modes = {
    '.': 0o711,
    unlisted: 0o711,
    'unlisted/inner': 0o711,
    closed: 0o700,
    'private.html': 0o600,
    'mixed/index.html': 0o600,
  };
  for (const [name, mode] of Object.entries(modes)) chmodSync(join(root, name), mode);
  const { child, printed } = startNode(SERVER, { args: [root] });
  let port = '';
  child.stdout.on('data', (text) => {
    port += text;
  });
  await printed('\n');
  const { get } = clientOf(Number(port));
  const answer = async (mount, path) => {
    const { status, text } = await get(mount + path);
    return [status, text.replaceAll(mount, '')];
  };
  const wanted = {
    200: ['/unlisted/', '/unlisted/index', '/unlisted/inner/a.txt'],
    299: ['/', '/unlisted/none', '/unlisted/inner/'],
    301: ['', '/unlisted', '/unlisted/inner', '/closed'],
    500: ['/closed/', '/closed/a.txt', '/closed/none', '/private.html', '/private', '/mixed/'],
  };
  for (const [status, paths] of Object.entries(wanted)) {
    for (const path of paths) {
      const theirs = await answer('/theirs', path);
      expect(theirs[0], path).toBe(Number(status));
      expect(await answer('/ours', path), path).toEqual([status === '500' ? 403 : theirs[0], theirs[1]]);
    }
  }
});
