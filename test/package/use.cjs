// What scripts/test-package.mjs runs in a project that has installed ringio.
const { once } = require('node:events');
const { createServer } = require('node:http');

module.exports = async function use(ringio, fs, http) {
  const file = await ringio.openText('note.txt', 'w', { encoding: 'windows-1252' });
  await file.write('héllo');
  await file.close();
  const text = await ringio.readText('note.txt', { encoding: 'windows-1252' });
  await fs.writeFile('note.txt', text);
  const server = createServer(http.serveStatic('.')).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const served = await (await fetch(`http://127.0.0.1:${server.address().port}/note.txt`)).text();
  server.closeAllConnections();
  server.close();
  console.log(ringio.engineInfo().backend, text, await fs.readFile('note.txt', 'utf8'), served);
};
