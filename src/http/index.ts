export type { FileRequest, FileResponse } from './connection.js';
export type { HttpError } from './failure.js';
export type { CacheOptions, SendFileOptions, ServeStaticOptions } from './options.js';
export { sendFile } from './send-file.js';
export { type StaticHandler, serveStatic } from './serve-static.js';
