// Which file the addon is, on this machine.

declare const __webpack_require__: unknown;

/** The loader of each musl that there may be a prebuilt addon for. */
const MUSL_LOADERS: Partial<Record<string, string>> = {
  x64: '/lib/ld-musl-x86_64.so.1',
  arm64: '/lib/ld-musl-aarch64.so.1',
};

/** Most machines have no musl, which one call shows. Debian can have it beside glibc. */
function runsOnMusl(): boolean {
  const fs = process.getBuiltinModule('node:fs');
  const loader = process.platform === 'linux' ? MUSL_LOADERS[process.arch] : undefined;
  if (loader === undefined || !fs.existsSync(loader)) return false;
  try {
    return !/\/libc[.-](so\.6|2\.)/.test(fs.readFileSync('/proc/self/maps', 'latin1'));
  } catch {
    return true;
  }
}

/** The name of this machine's folder in `prebuilds`. */
export function target(): string {
  return `${process.platform}-${process.arch}${runsOnMusl() ? '-musl' : ''}`;
}

/** The file that this code runs from; `undefined` once a bundler has moved it out of the package. */
export function ownFile(): string | undefined {
  // webpack would give the path on the machine that built the bundle, and other bundlers give none.
  if (typeof __webpack_require__ === 'function') return undefined;
  const here: string | undefined = import.meta.url;
  const isOwn = ['/dist/part-core.js', '/dist/cjs-part-core.cjs', '/src/addon/location.ts'].some((end) =>
    here?.endsWith(end),
  );
  return isOwn ? here : undefined;
}

/** Where the addon may be, best first. A bundle looks nowhere: what lies around it is not ringio's. */
export function* addonPaths(): Generator<string> {
  const { fileURLToPath } = process.getBuiltinModule('node:url');
  if (process.env.RINGIO_ADDON) yield process.env.RINGIO_ADDON;
  else if (ownFile() !== undefined) {
    // Spelled out, so that @vercel/nft can tell which files a deployment needs. With a bare `import.meta.url`,
    // webpack would try to bundle the folders. The build shortens each '../../'.
    const machine = `${process.platform}-${process.arch}`;
    yield fileURLToPath(`${new URL('../../build/', `${import.meta.url}`)}${machine}/Release/ringio.node`);
    yield fileURLToPath(`${new URL('../../build/', `${import.meta.url}`)}Release/ringio.node`);
    yield fileURLToPath(`${new URL('../../prebuilds/', `${import.meta.url}`)}${target()}/ringio.node`);
  }
}
