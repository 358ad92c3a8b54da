// PostGraphile as its guide to production has it. It runs from the folder in which the benchmark installs it.
import { createServer } from 'node:http';
import pg from 'pg';
import { postgraphile } from 'postgraphile';
import { makePgService } from 'postgraphile/adaptors/pg';
import { grafserv } from 'postgraphile/grafserv/node';
import { PostGraphileAmberPreset } from 'postgraphile/presets/amber';

// Its connections, and their prepared statements, last from one of its turns to the next.
const pool = new pg.Pool({ host: process.argv[2], user: 'bench', database: 'postgres', max: 25, idleTimeoutMillis: 0 });
const server = createServer();
await postgraphile({
  extends: [PostGraphileAmberPreset],
  pgServices: [makePgService({ pool, schemas: ['public'], pubsub: false })],
})
  .createServ(grafserv)
  .addTo(server);
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
