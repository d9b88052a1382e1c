export function withCode<E extends Error>(error: E, code: string): E & { code: string } {
  return Object.assign(error, { code });
}

function show(value: unknown): string {
  const { inspect } = process.getBuiltinModule('node:util');
  return inspect(value, { depth: 0, maxStringLength: 80, maxArrayLength: 4, breakLength: Infinity });
}

/** `expected` completes "must be …". */
export function invalidType(name: string, expected: string, value: unknown): TypeError {
  const message = `The "${name}" argument must be ${expected}. Received ${show(value)}`;
  return withCode(new TypeError(message), 'ERR_INVALID_ARG_TYPE');
}

/** `problem` completes "The argument 'name' …". */
export function invalidValue(name: string, problem: string, value: unknown): TypeError {
  const message = `The argument '${name}' ${problem}. Received ${show(value)}`;
  return withCode(new TypeError(message), 'ERR_INVALID_ARG_VALUE');
}

/** `range` completes "It must be …". */
export function outOfRange(name: string, range: string, value: unknown): RangeError {
  const message = `The value of "${name}" is out of range. It must be ${range}. Received ${show(value)}`;
  return withCode(new RangeError(message), 'ERR_OUT_OF_RANGE');
}

export function checkInteger(
  value: unknown,
  name: string,
  min: number = 0,
  max: number = Number.MAX_SAFE_INTEGER,
): number {
  if (typeof value !== 'number') throw invalidType(name, 'of type number', value);
  if (!Number.isInteger(value)) throw outOfRange(name, 'an integer', value);
  if (value < min || value > max) throw outOfRange(name, `>= ${min} && <= ${max}`, value);
  return value;
}

export function checkBoolean(value: unknown, name: string, fallback: boolean): boolean {
  if (value === undefined) return fallback;
  if (typeof value !== 'boolean') throw invalidType(name, 'of type boolean', value);
  return value;
}

export function checkOneOf<T extends string>(value: unknown, name: string, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  throw invalidValue(name, `must be one of ${choices.map(show).join(', ')}`, value);
}

export function checkFunction<T>(value: T, name: string): T {
  if (value === undefined || typeof value === 'function') return value;
  throw invalidType(name, 'of type function', value);
}

const NO_OPTIONS = Object.freeze({});

export function checkOptions<T extends object>(options: T | null | undefined): Partial<T> {
  if (options === undefined || options === null) return NO_OPTIONS;
  if (typeof options !== 'object') throw invalidType('options', 'of type object', options);
  return options;
}

export function detachedBuffer(name: string): TypeError {
  const message = `The argument '${name}' views an ArrayBuffer that was transferred or shrunk. Keep the memory until the call settles`;
  return withCode(new TypeError(message), 'ERR_INVALID_ARG_VALUE');
}

/** Any `ArrayBufferView` as the bytes that it covers, without a copy. */
export function checkBytes(value: unknown, name: string): Uint8Array {
  if (value instanceof Uint8Array && value.length > 0) return value;
  if (!ArrayBuffer.isView(value)) throw invalidType(name, 'a Buffer, TypedArray or DataView', value);
  try {
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  } catch {
    // Node 20 has no `ArrayBuffer.prototype.detached`; failing to make a view is the only sign.
    throw detachedBuffer(name);
  }
}

export function checkByteList(value: unknown, name: string): Uint8Array[] {
  if (!Array.isArray(value)) throw invalidType(name, 'an array of Buffers, TypedArrays or DataViews', value);
  return Array.from(value, (view) => checkBytes(view, name));
}

/** A path in the two forms that the system takes. */
export type Path = string | Buffer;

/** A string, Buffer or `file:` URL. */
export type PathLike = string | Uint8Array | URL;

export function checkPath(value: unknown, name: string = 'path'): Path {
  const path = typeof value === 'string' ? value : fromPathObject(value, name);
  if (typeof path === 'string' ? path.includes('\0') : path.includes(0)) {
    throw invalidValue(name, 'must be a string, Uint8Array, or URL without null bytes', path);
  }
  return path;
}

function fromPathObject(value: unknown, name: string): Path {
  // A copy, since the path is read when its batch is submitted, not when the call is made.
  if (ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === 'Uint8Array') {
    return Buffer.from(checkBytes(value, name));
  }
  const url = value as Partial<URL> | null | undefined;
  if (url?.href && url.protocol) return process.getBuiltinModule('node:url').fileURLToPath(url as URL);
  throw invalidType(name, 'of type string or an instance of Buffer or URL', value);
}
