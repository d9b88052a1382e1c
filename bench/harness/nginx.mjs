import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startProcess } from './cleanup.mjs';
import { requireTool } from './tools.mjs';

/** @returns {Promise<number>} */
async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  await once(server.close(), 'close');
  return port;
}

/**
 * @param {number} port
 * @returns {Promise<boolean>}
 */
async function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  const connected = await once(socket, 'connect').catch(() => undefined);
  socket.destroy();
  return connected !== undefined;
}

/**
 * Starts nginx as one process, with sendfile and without logs. Like ringio, it opens the file for each request.
 * @param {import('../common/types.mjs').Params} params
 * @param {string[]} under
 * @returns {Promise<{ port: number, stop: () => Promise<unknown> }>}
 */
export async function startNginx({ path, scratch }, under) {
  const nginx = requireTool('nginx');
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path .;`,
  );
  const configuration = `
    daemon off; master_process off; pid nginx.pid; error_log stderr;
    events { worker_connections 2048; }
    http {
      access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000; ${temporary.join(' ')}
      server { listen 127.0.0.1:${port}; root ${JSON.stringify(path)}; }
    }`;
  writeFileSync(join(scratch, 'nginx.conf'), configuration);
  const { child, ended } = startProcess(
    [...under, nginx, '-p', scratch, '-c', 'nginx.conf', '-e', 'stderr'],
    {
      stdio: ['ignore', 'ignore', 'inherit'],
    },
  );
  while (!(await accepts(port))) {
    const failure = await Promise.race([ended, sleep(10)]);
    if (failure !== undefined) throw new Error(`nginx did not start (${failure})`);
  }
  return { port, stop: () => (child.kill() ? ended : Promise.resolve()) };
}
