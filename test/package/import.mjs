import * as ringio from 'ringio';
import fs from 'ringio/fs';
import callbacks from 'ringio/fs/callbacks';
import * as http from 'ringio/http';
import use from './use.cjs';

use({ ringio, fs, callbacks, http }).then((info) => console.log(JSON.stringify(info)));
