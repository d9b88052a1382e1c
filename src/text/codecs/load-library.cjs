// CommonJS, because the constructor of a text file cannot wait for an `import()`, and bundlers and tracers do not
// follow `createRequire`.

module.exports = () => require('./library.js');
