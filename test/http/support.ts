import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { dirname, join } from 'node:path';
import { engineInfo } from 'ringio';
import { serveStatic } from 'ringio/http';
import { onTestFinished, vi } from 'vitest';
import { descriptorsFor, tempDir, turn } from '../support/files.js';
import { isLinux, isWindows } from '../support/platform.js';

export const MiB = 1024 * 1024;

/** More than the buffers of a loopback connection hold, so that a client which does not read stalls the server. */
export const HUGE_BYTES = 48 * MiB;

/** A temporary folder with `files` in it. A number stands for a file of that many zero bytes. */
export function folderWith(files = {}) {
  const folder = tempDir();
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, typeof content === 'number' ? '' : content);
    if (typeof content === 'number') truncateSync(path, content);
  }
  return folder;
}

/** Test files share a process, so the engine may hold operations that are not a server's. */
let othersInFlight = 0;
let credentials: { key: Buffer; cert: Buffer } | undefined;

function certificate(context) {
  if (credentials !== undefined) return credentials;
  const cwd = tempDir();
  const key = '-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout key';
  const name = '-subj /CN=localhost -addext subjectAltName=IP:127.0.0.1';
  try {
    execFileSync('openssl', `req -x509 ${key} ${name} -out cert`.split(' '), { cwd, stdio: 'ignore' });
  } catch {
    context.skip('there is no openssl to make a certificate with');
  }
  credentials = { key: readFileSync(join(cwd, 'key')), cert: readFileSync(join(cwd, 'cert')) };
  return credentials;
}

/** Reads a response from `open` to its end. `complete` is false if the transfer was broken off. */
export async function collect({ status, headers, stream }) {
  const chunks = [];
  let complete = true;
  try {
    for await (const chunk of stream) chunks.push(chunk);
  } catch {
    complete = false;
  }
  const body = Buffer.concat(chunks);
  return { status, headers, body, text: body.length < MiB ? body.toString() : undefined, complete };
}

/** A client of a loopback port. Paths go out as they are written. `open` gives the head, and leaves the body unread. */
export function clientOf(port: number, protocol = 'http', ca = undefined) {
  const host = '127.0.0.1';
  const scheme = ca === undefined ? http : https;
  const agent = new scheme.Agent({ keepAlive: true, ca });
  const session =
    protocol.startsWith('http2') && http2.connect(`${ca ? 'https' : 'http'}://${host}:${port}`, { ca });
  if (session) session.on('error', () => {});
  onTestFinished(() => void (session || agent).destroy());
  const open = async (path: string, headers = {}, method = 'GET') => {
    const request = session
      ? session.request({ ':path': path, ':method': method, ...headers })
      : scheme.request({ host, port, path, method, headers, agent });
    const [head] = await once(request.on('error', () => {}).end(), 'response');
    if (session) return { status: head[':status'], headers: head, stream: request };
    return { status: head.statusCode, headers: head.headers, stream: head.on('error', () => {}) };
  };
  const get = async (...request) => collect(await open(...request));
  return { port, open, get, status: async (...request) => (await get(...request)).status };
}

export const PROTOCOLS = ['http', 'https', 'http2', 'http2 with TLS'];

/** Serves `handler` on loopback until the test ends, and gives a client. TLS needs the test's `context`. */
export async function listen(handler, protocol = 'http', context = undefined) {
  const tls = protocol === 'https' || protocol === 'http2 with TLS' ? certificate(context) : undefined;
  const server = protocol.startsWith('http2')
    ? (tls ? http2.createSecureServer : http2.createServer)({ ...tls }, handler)
    : (tls ? https : http).createServer({ ...tls }, handler);
  // On a slow machine, it could drop an idle connection just as the client uses it again.
  server.keepAliveTimeout = 0;
  const sockets = new Set();
  othersInFlight = engineInfo().inFlight;
  const closings = [];
  server.on('connection', (socket) => {
    sockets.add(socket);
    closings.push(new Promise((resolve) => socket.on('close', resolve)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(async () => {
    for (const socket of sockets) socket.destroy();
    server.close();
    // Files are closed once the sockets have said that they are, and Windows cannot remove them before.
    await Promise.all(closings);
    await turn();
    await released();
  });
  return { server, ...clientOf(server.address().port, protocol, tls?.cert) };
}

/** `serveStatic` over a new folder with `files`. */
export async function site(files, options = {}, protocol = 'http', context = undefined) {
  const root = folderWith(files);
  return { root, ...(await listen(serveStatic(root, options), protocol, context)) };
}

/** A connection that has sent a GET for each of `paths` at once. */
export function pipeline(port: number, paths: string[]) {
  const socket = net.connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  const last = (index) => (index === paths.length - 1 ? 'Connection: close\r\n' : '');
  socket.write(paths.map((path, index) => `GET ${path} HTTP/1.1\r\nHost: x\r\n${last(index)}\r\n`).join(''));
  return socket;
}

/** For states that no event announces. Only a hang reaches the limit. */
export function until(condition: () => unknown) {
  return vi.waitUntil(condition, { interval: 2, timeout: 100_000 });
}

/** Waits until the engine is idle and, where that can be seen, nothing below `root` is open. */
export function released(root = undefined) {
  return until(
    () =>
      engineInfo().inFlight <= othersInFlight &&
      !(root && (isLinux || isWindows) && descriptorsFor(root).length > 0),
  );
}
