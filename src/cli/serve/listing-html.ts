// The page that lists a folder. Its links are relative, so it also works behind a proxy that adds a prefix.

import { formatBytes, UNPRINTABLE } from '../common/text.js';
import type { FolderPage, Position, Row } from './folder-page.js';

const STYLE = `
:root { color-scheme: light dark; font: 16px/1.4 system-ui, sans-serif }
body { max-width: 60rem; margin: 0 auto; padding: 1rem }
h1 { font-size: 1.25rem; font-weight: 600; margin: .5rem }
a { text-decoration: none }
a:hover, a:focus-visible { text-decoration: underline }
bdi { direction: ltr; white-space: pre-wrap; overflow-wrap: anywhere }
code { font-size: .8em; padding: 0 .2em; border: 1px solid #888; border-radius: .2em }
table { width: 100%; border-collapse: collapse }
th, td { padding: .4rem .5rem; text-align: left; vertical-align: baseline }
th { font-size: .875rem; border-bottom: 1px solid #8886 }
td { overflow: hidden }
td a { display: block }
th + th, td + td { width: 1%; padding-left: 1.5rem; text-align: right; white-space: nowrap }
td + td { font-size: .875rem; font-variant-numeric: tabular-nums; opacity: .75 }
tbody tr:hover { background: #8882 }
p, nav { display: flex; gap: 1.5rem; margin: 1rem .5rem }
@media (max-width: 36rem) { body { padding: .5rem } tr > :nth-child(3) { display: none } }
`;

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A right-to-left name moves nothing around it, and keeps its extension last. A box tells an escape from a real `%`. */
function nameHtml(name: string): string {
  const text = escapeHtml(name).replace(UNPRINTABLE, (found) => `<code>${encodeURIComponent(found)}</code>`);
  return `<bdi>${text}</bdi>`;
}

/** It holds nothing that could end a quoted attribute, or be taken for a scheme. */
function hrefOf({ name, isFolder }: Position): string {
  return encodeURIComponent(name) + (isFolder ? '/' : '');
}

/** A file system can hold times that a `Date` cannot. */
function timeOf(seconds: number): string {
  const iso: string | null = new Date(seconds * 1000).toJSON();
  return iso?.replace(/T(\d\d:\d\d).*/, ' $1') ?? '';
}

function rowHtml(row: Row): string {
  const link = `<a href="${hrefOf(row)}">${nameHtml(row.name)}${row.isFolder ? '/' : ''}</a>`;
  return `<tr><td>${link}<td>${row.isFolder ? '' : formatBytes(row.sizeBytes)}<td>${timeOf(row.modifiedSeconds)}\n`;
}

function headingHtml(folder: string): string {
  const names = folder.split('/').slice(0, -1);
  const crumbs = names.map((name, depth) => {
    const text = `${nameHtml(name)}/`;
    const up = '../'.repeat(names.length - 1 - depth);
    return up === '' ? text : `<a href="${up}">${text}</a>`;
  });
  return `<h1>Index of ${crumbs.join('<wbr>')}</h1>`;
}

function pagesHtml({ rows, hasMore }: FolderPage, isFirst: boolean): string {
  const first = isFirst ? '' : '<a href="./">First page</a>';
  const next = hasMore ? `<a rel="next" href="?after=${hrefOf(rows.at(-1) as Row)}">Next page</a>` : '';
  return first || next ? `<nav>${first}${next}</nav>\n` : '';
}

export function listingHtml(folder: string, page: FolderPage, isFirst: boolean): string {
  const parent = folder === '/' ? '' : '<tr><td><a href="../" aria-label="Parent folder">../</a><td><td>\n';
  const pages = pagesHtml(page, isFirst);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Index of ${escapeHtml(folder).replace(UNPRINTABLE, encodeURIComponent)}</title>
<style>${STYLE}</style>
${headingHtml(folder)}
${pages}<table>
<thead><tr><th>Name<th>Size<th>Modified (UTC)
<tbody>
${parent}${page.rows.map(rowHtml).join('')}</table>
${page.rows.length === 0 ? '<p>There is nothing to list.</p>\n' : pages}`;
}
