// Prints whether `import` and `require` give one ringio.
import { CancelToken, engineInfo } from 'ringio';
import { writeFile } from 'ringio/fs';
import required from './required.cjs';

required.fs.writeFile('both.txt', 'text').then(() => {
  const isSame = required.ringio.CancelToken === CancelToken && required.fs.writeFile === writeFile;
  console.log(isSame && engineInfo().submitted > 0);
});
