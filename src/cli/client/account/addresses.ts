import { isoTime } from '../../../base/clock.js';
import { invalid } from '../../../base/errors.js';
import { hasCode } from '../../../client/connection/http.js';
import type { Session } from '../../../client/index.js';
import { print, printListing, tell } from '../../output.js';
import type { Device } from '../device/device.js';
import { recoveryOf } from './recovery-status.js';

export async function listAddresses(device: Device, { json }: { json?: boolean }): Promise<void> {
  const session = await device.session();
  const [addresses, status] = await Promise.all([session.addresses(), recoveryOf(session)]);
  const rows = addresses.map((row) => ({ ...row, recovery: row.address === status?.recoveryAddress }));
  printListing(rows, json, {
    ADDRESS: ({ medium, address }) => (medium === 'msisdn' ? `+${address}` : address),
    ADDED: ({ addedAt }) => isoTime(addedAt),
    RECOVERY: ({ recovery }) => recovery,
  });
}

export async function addAddress(device: Device, address: string): Promise<void> {
  const session = await device.session();
  const id = await session.validateAddress(address);
  print(
    `Sent a code to ${address}. Enter it ${process.stdin.isTTY ? 'here, or ' : ''}with: cantus client addresses confirm ${id}`,
  );
  if (process.stdin.isTTY) await confirm(device, session, id);
}

export async function confirmAddress(device: Device, id: string): Promise<void> {
  await confirm(device, await device.session(), id);
}

async function confirm(device: Device, session: Session, id: string): Promise<void> {
  const { medium, address } = await session.attachAddress(id).catch(async (error: unknown) => {
    if (!hasCode(error, 'SESSION_NOT_VALIDATED')) throw error;
    return session.attachAddress(id, await device.secrets.read('The code in the message'));
  });
  print(`Added ${address}.`);
  const status = await recoveryOf(session);
  if (medium === 'email' && status?.resetByMail && !status.recoveryAddress)
    tell(
      'To get a reset link there if you forget your password, run: cantus client addresses recovery <address>',
    );
}

export async function removeAddress(device: Device, address: string): Promise<void> {
  const session = await device.session();
  await device.sensitive(session, (options) => session.removeAddress(address, options));
  print(`Removed ${address}.`);
}

export async function nameRecoveryAddress(
  device: Device,
  address: string | undefined,
  { none = false }: { none?: boolean },
): Promise<void> {
  if ((address === undefined) !== none) throw invalid('INVALID_INPUT', 'Name either an address or --none.');
  const session = await device.session();
  await device.sensitive(session, (options) => session.setRecoveryAddress(address ?? null, options));
  print(none ? 'You have no recovery address.' : `Reset links go to ${address}.`);
}
