require('./use.cjs')(require('ringio'), require('ringio/fs'), require('ringio/http'));
