import * as ringio from 'ringio';
import fs from 'ringio/fs';
import * as http from 'ringio/http';
import use from './use.cjs';

await use(ringio, fs, http);
