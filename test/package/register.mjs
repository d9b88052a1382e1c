// Prints whether ringio/register has put ringio into node:fs, which must work either way.
import 'ringio/register';
import './registered.cjs';
