import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../http/support.js';
import { needs } from '../support/platform.js';
import { needsRoot, STRANGER } from '../support/privileges.js';
import { serving } from './support.js';

function linksOf({ text }) {
  return [...text.matchAll(/<td><a href="([^"]*)">/g)].map(([, href]) => href);
}

test('a folder without an index is listed: folders first, then by name, with sizes and times', async () => {
  const files = { 'd/b10': 2048, 'd/B9': '', 'd/a': '', 'd/z/index.html': 'index', 'd/.env': '' };
  const { cwd, get, expectAnswers } = await serving(files, ['--listing', '--max-age', '60']);
  utimesSync(join(cwd, 'd/b10'), 86_400, 86_400);
  const page = await get('/d/');
  expect(linksOf(page)).toEqual(['z/', 'a', 'B9', 'b10']);
  expect(page.text).toContain('<td>2.0 KiB<td>1970-01-02 00:00');
  expect(page.text).toContain('href="../"');
  expect(page.headers).toMatchObject({
    'content-type': 'text/html; charset=utf-8',
    'cache-control': 'no-cache',
  });
  expect((await get('/')).text).not.toContain('href="../"');
  expect(await get('/d/', {}, 'HEAD')).toMatchObject({
    text: '',
    headers: { 'content-length': `${page.body.length}` },
  });
  await expectAnswers({ '/d': '301 /d/', '/d/z/': 'index', '/d/a/': '404', '/none/': '404', '/../': '403' });
});

test.for([
  [[], ['inner/', 'sub/', 'file', 'link']],
  [
    ['--well-known', '--follow-symlinks'],
    ['.well-known/', 'inner/', 'out/', 'sub/', 'file', 'link', 'outer'],
  ],
  [['--dotfiles'], ['.git/', '.well-known/', 'inner/', 'sub/', '.env', 'file', 'link']],
])('with %j it lists what is served, and nothing else', async ([flags, expected], context) => {
  needs(context, 'proc');
  const names = ['file', 'sub/a', '.env', '.git/a', '.well-known/a', 'back\\slash'];
  const root = folderWith(Object.fromEntries(names.map((name) => [name, ''])));
  const outside = folderWith({ a: '' });
  const links = {
    link: 'file',
    inner: 'sub',
    out: outside,
    outer: `${outside}/a`,
    dead: 'none',
    loop: 'loop',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
  execFileSync('mkfifo', [join(root, 'fifo')]);
  symlinkSync('fifo', join(root, 'to-fifo'));
  writeFileSync(Buffer.from(`${root}/not-utf8-\xff`, 'latin1'), '');
  const { get, status } = await serving(root, ['--listing', ...flags]);
  expect(linksOf(await get('/'))).toEqual(expected);
  for (const href of new Set([...expected, 'out/', '.git/', '.well-known/', 'fifo/'])) {
    expect(await status(`/${href}`), href).toBe(expected.includes(href) ? 200 : 404);
  }
});

test('it leaves out what its user may not read', async (context) => {
  needsRoot(context);
  const root = folderWith({ open: '', closed: '', 'shut/a': '', 'no-entry/a': '', 'shy/index.html': '' });
  const modes = {
    '.': 0o755,
    open: 0o644,
    closed: 0o600,
    shut: 0o700,
    'no-entry': 0o744,
    'shy/index.html': 0o600,
  };
  for (const [name, mode] of Object.entries(modes)) chmodSync(join(root, name), mode);
  // The command drops its rights only once it is loaded, as the checkout may be closed to other users.
  const drop = `process.on('SIGHUP',()=>{process.setgroups([]);process.setgid(${STRANGER});process.setuid(${STRANGER});console.log('dropped')})`;
  const env = { NODE_OPTIONS: `--import=data:text/javascript,${drop}` };
  const { child, printed, get } = await serving(root, ['--listing'], { env });
  expect(linksOf(await get('/'))).toHaveLength(5);
  child.kill('SIGHUP');
  await printed('dropped');
  expect(linksOf(await get('/'))).toEqual(['open']);
});

test('names stay text, and each link leads to its file', async (context) => {
  needs(context, 'proc');
  const folder = '<i>"\u202e\n';
  const names = [
    '<img src=x>',
    '"a\'&amp;',
    'mailto:a',
    'a?b#c%41',
    ' a ',
    'a\u202egpj.exe',
    '\x1b[2J\r\n',
    'שלום',
  ];
  const files = Object.fromEntries(names.map((name) => [`${folder}/${name}`, name]));
  const { get } = await serving(files, ['--listing']);
  const base = `http://localhost/${encodeURIComponent(folder)}/`;
  const page = await get(new URL(base).pathname);
  const fetched = await Promise.all(linksOf(page).map((href) => get(new URL(href, base).pathname)));
  expect(fetched.map(({ text }) => text).sort()).toEqual(names.sort());
  expect(page.text).not.toMatch(/<i>|<img|&amp;|(?!\n)[\p{Cc}\p{Cf}]/u);
  expect(page.text).toContain('<bdi>a<code>%E2%80%AE</code>gpj.exe</bdi>');
  expect(page.text).toContain('<title>Index of /&#60;i&#62;&#34;%E2%80%AE%0A/</title>');
  expect(page.headers['content-security-policy']).toContain("default-src 'none'");
});

test('a large folder comes in pages, which hold each entry once', async () => {
  const root = folderWith();
  const folders = Array.from({ length: 1001 }, (_, index) => `z+${index}/`);
  const files = Array.from({ length: 1100 }, (_, index) => `a&${index}`);
  for (const name of folders) mkdirSync(join(root, name));
  for (const name of files) writeFileSync(join(root, name), '');
  const { get } = await serving(root, ['--listing']);
  const pages = [];
  for (let query = ''; query !== undefined; ) {
    const page = await get(`/${query}`);
    pages.push(linksOf(page).map(decodeURIComponent));
    query = /rel="next" href="([^"]*)"/.exec(page.text)?.[1];
  }
  expect(pages.map((page) => page.length)).toEqual([1000, 1000, 101]);
  expect(pages.flat()).toEqual([...folders, ...files]);
});
