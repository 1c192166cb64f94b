// Lean Express: one route that sends fixed bytes, with no middleware, ETag or database.
import express from 'express';

const [port, size] = process.argv.slice(2).map(Number);
const body = Buffer.alloc(size, 'x');
express()
  .disable('x-powered-by')
  .disable('etag')
  .get('/.p2/core/v1/idcert/actor/:fid', (_req, res) => res.type('json').send(body))
  .listen(port, '127.0.0.1');
