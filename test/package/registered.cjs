const fs = process.getBuiltinModule('node:fs');

fs.readFile('/dev/null', (error) => {
  if (error) throw error;
  console.log(fs.readFile === require('ringio/fs/callbacks').readFile);
});
