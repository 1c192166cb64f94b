import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { writeSydentFiles } from '../test/support/sydent-files.js';
import { newDir, ROOT, startCantus } from './support/processes.js';

/** Makes the command write its own peak of memory, in KiB, as it ends. */
const probe = (file) =>
  `data:text/javascript,import { writeFileSync } from 'node:fs';
  process.on('exit', () => writeFileSync(${JSON.stringify(file)}, String(process.resourceUsage().maxRSS)));`;

/** The real command, into the data of a running server. */
export async function sydentImport({ bindings = 1_000_000 }) {
  const [dir, dataDir] = [newDir(), newDir()];
  const { conf, db, bind } = writeSydentFiles(dir);
  db.transaction(() => {
    for (let index = 0; index < bindings; index++) {
      // Addresses come in no order, as people sign up.
      const name = `user${(index * 7919) % bindings}`;
      bind(`${name}@example.org`, `@${name}:example.org`);
    }
  })();
  db.close();
  const server = await startCantus(dataDir);
  const peakFile = path.join(dir, 'peak');
  const command = [path.join(ROOT, 'dist/cli/main.js'), 'matrix', 'import-sydent', conf, '--json'];
  const started = performance.now();
  const output = execFileSync(process.execPath, ['--import', probe(peakFile), ...command], {
    env: { CANTUS_DATA_DIR: dataDir },
    stdio: 'pipe',
  });
  const seconds = (performance.now() - started) / 1000;
  await server.stop();
  if (JSON.parse(output).imported.bindings !== bindings) throw new Error('The import is not whole.');
  const megabytes = (Number(readFileSync(peakFile, 'utf8')) * 1024) / 1e6;
  return [
    [
      `import of ${bindings} bindings from Sydent`,
      `${seconds.toFixed(1)} s, peak ${Math.round(megabytes)} MB`,
    ],
  ];
}
