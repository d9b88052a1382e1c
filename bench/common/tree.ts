// A tree of real files, and the list of what it holds, which jobs work from and are checked against.

import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { checkFile } from './data.js';
import { checkEqual } from './errors.js';

export interface TreeFile {
  /** Its path below the root, with forward slashes. */
  name: string;
  sizeBytes: number;
  /** Its length once decoded as UTF-8, without a byte order mark. */
  textLength: number;
}

export interface Listing {
  files: TreeFile[];
  /** Those that hold a file at some depth, each before its contents. */
  folders: string[];
}

export interface Tree {
  root: string;
  /** A JSON file with its `Listing`. */
  listing: string;
}

/** Bun's own API drops the mark, and `node:fs` keeps it. */
export function withoutMark(text: string): string {
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

export function listingOf(files: TreeFile[]): Listing {
  const folders = new Set<string>();
  for (const { name } of files) {
    for (let folder = dirname(name); folder !== '.'; folder = dirname(folder)) folders.add(folder);
  }
  return { files, folders: [...folders].sort() };
}

/** The regular files below `root`, up to `maxFiles`. Links, and what is too large or cannot be read, are left out. */
export function listTree(root: string, maxBytes: number, maxFiles: number): Listing & { leftOut: number } {
  const files: TreeFile[] = [];
  let leftOut = 0;
  const visit = (folder: string): void => {
    const entries = fs.readdirSync(join(root, folder), { withFileTypes: true });
    for (const entry of entries.sort((first, second) => (first.name < second.name ? -1 : 1))) {
      if (files.length >= maxFiles) return;
      const name = folder + entry.name;
      try {
        if (entry.isDirectory()) visit(`${name}/`);
        else if (!entry.isFile() || fs.statSync(join(root, name)).size > maxBytes) leftOut++;
        else {
          const bytes = fs.readFileSync(join(root, name));
          files.push({ name, sizeBytes: bytes.length, textLength: withoutMark(bytes.toString()).length });
        }
      } catch {
        leftOut++;
      }
    }
  };
  visit('');
  return { ...listingOf(files), leftOut };
}

export function readListing({ listing }: Tree): Listing {
  return JSON.parse(fs.readFileSync(listing, 'utf8'));
}

export function copyListed({ files, folders }: Listing, from: string, to: string): void {
  for (const folder of ['', ...folders]) fs.mkdirSync(join(to, folder));
  for (const { name } of files) fs.writeFileSync(join(to, name), fs.readFileSync(join(from, name)));
}

/** Throws unless `copy` holds the listed files with the bytes that they have in `original`, and nothing else. */
export function checkCopy({ files, folders }: Listing, original: string, copy: string): void {
  for (const { name, sizeBytes } of files)
    checkFile(join(copy, name), fs.readFileSync(join(original, name)), sizeBytes);
  const found = fs.readdirSync(copy, { recursive: true }).length;
  checkEqual('entries of the copy', found, files.length + folders.length);
}
