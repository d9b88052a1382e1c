module.exports = { ringio: require('ringio'), fs: require('ringio/fs') };
