declare function loadLibrary(): typeof import('./library.js');
export = loadLibrary;
