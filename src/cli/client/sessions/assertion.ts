import { print, printable } from '../../output.js';
import type { Device } from '../device/device.js';

export async function printAssertion(device: Device, audience: string): Promise<void> {
  print(printable(await (await device.session()).assertion(audience)));
}
