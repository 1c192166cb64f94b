import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';

export const SOFTHSM = '/usr/lib/softhsm/libsofthsm2.so';

/** Makes a SoftHSM token in the folder `dir`, and gives the environment of a server that uses it. */
export function makeToken(dir) {
  if (!existsSync(SOFTHSM)) throw new Error('SoftHSM is missing. Run .ci/prepare/softhsm.sh.');
  const env = {
    SOFTHSM2_CONF: path.join(dir, 'softhsm2.conf'),
    CANTUS_HSM_MODULE: SOFTHSM,
    CANTUS_HSM_TOKEN: 'cantus',
    CANTUS_HSM_PIN: 'the pin of a test',
  };
  mkdirSync(path.join(dir, 'tokens'));
  writeFileSync(env.SOFTHSM2_CONF, `directories.tokendir = ${path.join(dir, 'tokens')}\nlog.level = ERROR\n`);
  const naming = ['--label', env.CANTUS_HSM_TOKEN, '--pin', env.CANTUS_HSM_PIN, '--so-pin', 'an officer'];
  execFileSync('softhsm2-util', ['--init-token', '--free', ...naming], { env: { ...process.env, ...env } });
  return env;
}
