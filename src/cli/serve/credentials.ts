// The certificate and key of `--cert` and `--key`. OpenSSL's own errors do not say which of the two is at fault.

import { readFile } from 'node:fs/promises';
import { messageOf } from '../common/command.js';

export interface CredentialFiles {
  cert: string;
  key: string;
}

/** In PEM. */
export interface Credentials {
  cert: string;
  key: string;
}

async function read(path: string, what: string): Promise<string> {
  try {
    return await readFile(path, 'latin1');
  } catch (cause) {
    throw new Error(`cannot read the ${what} '${path}': ${messageOf(cause)}`, { cause });
  }
}

function orElse<T>(parse: () => T, problem: string): T {
  try {
    return parse();
  } catch (cause) {
    throw new Error(problem, { cause });
  }
}

export async function readCredentials(files: CredentialFiles): Promise<Credentials> {
  const { createPrivateKey, X509Certificate } = await import('node:crypto');
  const { createSecureContext } = await import('node:tls');
  const cert = await read(files.cert, 'certificate');
  const key = files.key === files.cert ? cert : await read(files.key, 'key');
  const certificate = orElse(() => new X509Certificate(cert), `'${files.cert}' holds no PEM certificate`);
  if (/BEGIN ENCRYPTED PRIVATE KEY|Proc-Type: 4,ENCRYPTED/.test(key)) {
    throw new Error(`the key '${files.key}' has a passphrase. Decrypt it with 'openssl pkey'`);
  }
  const privateKey = orElse(() => createPrivateKey(key), `'${files.key}' holds no PEM private key`);
  if (!certificate.checkPrivateKey(privateKey)) {
    throw new Error(`the key '${files.key}' does not belong to the certificate '${files.cert}'`);
  }
  try {
    createSecureContext({ cert, key });
  } catch (cause) {
    const reason = (cause as { reason?: string }).reason ?? messageOf(cause);
    throw new Error(`cannot use the certificate '${files.cert}': ${reason}`, { cause });
  }
  return { cert, key };
}
