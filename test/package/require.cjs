require('./use.cjs')({
  ringio: require('ringio'),
  fs: require('ringio/fs').default,
  callbacks: require('ringio/fs/callbacks'),
  http: require('ringio/http'),
}).then((info) => console.log(JSON.stringify(info)));
