export type { FileRequest, FileResponse } from './base/connection.js';
export type { HttpError } from './base/http-error.js';
export type { CacheOptions, SendFileOptions, ServeStaticOptions } from './base/options.js';
export { sendFile } from './send-file.js';
export { type StaticHandler, serveStatic } from './serve-static.js';
