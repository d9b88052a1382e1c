import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startProcess } from '../harness/processes.js';
import { requireTool } from '../harness/tools.js';
import type { Launch } from './driver.js';

/** What the limit on descriptors leaves beside the connections. */
function maxOpenFiles(): number {
  const limit = /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'));
  return Math.min(Number(limit?.[1] ?? 1024) - 256, 100_000);
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function accepts(port: number): Promise<boolean> {
  const socket = connect(port, '127.0.0.1');
  const connected = await once(socket, 'connect').catch(() => undefined);
  socket.destroy();
  return connected !== undefined;
}

/** Starts nginx as one process, with sendfile and without logs. Only `nginx-cache` keeps its files open. */
export async function startNginx(
  root: string,
  { config, prefix, under, aside, signal }: Launch,
): Promise<{ port: number; stop(): Promise<unknown> }> {
  const nginx = requireTool('nginx');
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path .;`,
  );
  // It gives its temporary folders to this user, who must exist in a user namespace too.
  const user = process.getuid?.() === 0 || prefix.includes('--user') ? 'user root;' : '';
  const cache = config.api === 'nginx-cache' ? `open_file_cache max=${maxOpenFiles()};` : '';
  const configuration = `
    daemon off; master_process off; pid ${config.api}.pid; error_log stderr; ${user}
    events { worker_connections 2048; }
    http {
      access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000; ${cache} ${temporary.join(' ')}
      server { listen 127.0.0.1:${port}; root ${JSON.stringify(root)}; }
    }`;
  writeFileSync(join(aside, 'nginx.conf'), configuration);
  const command = [...prefix, ...under, nginx, '-p', aside, '-c', 'nginx.conf', '-e', 'stderr'];
  const { child, ended } = startProcess(command, { stdio: ['ignore', 'ignore', 'inherit'], signal });
  while (!(await accepts(port))) {
    const failure = await Promise.race([ended, sleep(10)]);
    if (failure !== undefined) throw new Error(`nginx did not start (${failure})`);
  }
  return { port, stop: async () => child.kill() && ended };
}
