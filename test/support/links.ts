import { lstatSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** On Windows a junction, which needs no privilege; elsewhere a symbolic link. `target` must be absolute. */
export function linkFolder(target: string, path: string) {
  symlinkSync(target, path, 'junction');
}

/** Whether this user can make such a link here. Wine says that it has made one, and has not. */
export function canLink(type: 'dir' | 'junction') {
  const folder = mkdtempSync(join(tmpdir(), 'ringio-test-'));
  try {
    symlinkSync(join(folder, 'target'), join(folder, 'link'), type);
    return lstatSync(join(folder, 'link')).isSymbolicLink();
  } catch {
    return false;
  } finally {
    rmSync(folder, { recursive: true });
  }
}
