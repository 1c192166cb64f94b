import { move, type MoveStep, type Session } from '../../client/index.js';
import { isoTime, systemClock } from '../../base/clock.js';
import { CantusError } from '../../base/errors.js';
import { print, tell } from '../output.js';
import { review } from './accepting.js';
import { actorOf, type Device } from './device.js';
import { expectNewFile, writeDurably } from './files.js';
import { describeService } from './leftovers.js';
import { counted, Progress } from './progress.js';

export async function exportData(device: Device, named: string | undefined): Promise<void> {
  await saveExport(device, await device.session(), named);
}

export async function saveExport(device: Device, session: Session, named?: string): Promise<void> {
  const file = named ?? `${session.fid}-${isoTime(systemClock()).replaceAll(':', '')}.tar.gz`;
  await expectNewFile(file);
  const secondFactor = await device.secondFactor(session);
  let size = 0;
  await Progress.during(async (progress) => {
    const onProgress = (bytes: number): void => {
      size = bytes;
      progress.show(`Exporting: ${(bytes / 1024 ** 2).toFixed(1)} MiB`);
    };
    await writeDurably(file, await session.exportStream({ secondFactor, onProgress }));
  });
  print(`Wrote ${counted(size, 'byte')} to ${file}.`);
}

function describe({ step, domain, messages = 0, resources = 0 }: MoveStep): string {
  return {
    data: `Imported ${counted(messages, 'message')} and ${counted(resources, 'resource')} into ${domain}.`,
    services: `Copied your services to ${domain}.`,
    messages: `Re-signed ${counted(messages, 'message')} on ${domain}.`,
    redirect: `Set up the redirect on ${domain}.`,
  }[step];
}

function describeLeft({ step, domain, left = 0, unaccepted }: MoveStep, fid: string): string {
  const messages = counted(left, 'message');
  if (unaccepted) {
    return `Left behind: ${messages} whose key is compromised or not on this device. If those shown above are yours, run this again after "cantus client restore --as ${fid}", or with --accept ${unaccepted.join()}. If not, report the key: cantus client revoke --as ${fid} --compromised --serial <number>`;
  }
  return step === 'data'
    ? `Left behind: ${messages} whose key was reported as compromised.`
    : `Left on ${domain}: at least ${messages} whose key is compromised or not on this device. Bring keys here with "cantus client restore --as ${fid}", then run this again.`;
}

export async function migrate(
  device: Device,
  oldName: string,
  newName: string,
  { also = [], accept = [] }: { also?: string[]; accept?: string[] },
): Promise<void> {
  const [source, target] = [await device.profile(actorOf(oldName)), await device.profile(actorOf(newName))];
  const [from, to] = [await device.session(source), await device.session(target)];
  await Promise.all([from.whoAmI(), to.whoAmI()]);
  const done = await source.movedSoFar(to.fid);
  if (done.length > 0) tell('Going on from an earlier run.');
  // A server with messages left stays on the list, also when it is not named again.
  const servers = [...also, ...done.filter(({ step }) => step === 'messages').map(({ domain }) => domain)];
  const keys = await source.allKeys();

  const steps = await Progress.during((progress) => {
    const secondFactor = (session: Session): Promise<string> => {
      progress.clear();
      return device.secondFactor(session);
    };
    const onStep = async (step: MoveStep): Promise<void> => {
      done.push(step);
      await source.saveMove(to.fid, done);
      progress.clear();
      print(describe(step));
    };
    return move(from, to, {
      servers,
      keys,
      accept(certificate, contents) {
        progress.clear();
        return accept.includes(certificate.serial) || review(certificate, contents);
      },
      done,
      secondFactor,
      onStep,
      onProgress: (text) => progress.show(text),
    });
  }).catch((error: unknown) => {
    if (!(error instanceof CantusError && error.kind === 'invalid')) {
      tell('The move stopped, and nothing is lost. The same command goes on from here.');
    }
    throw error;
  });
  await device.makeDefault(target);
  print(`${from.fid} has moved to ${to.fid}. The old account and its keys are kept.`);
  const services = await to.server.services(to.fid).catch(() => []);
  if (services.length > 0)
    tell(`${to.fid} now names these. Any token of the old account could have added one:`);
  for (const service of services) tell(describeService(service));
  for (const step of steps) {
    if (step.left) tell(describeLeft(step, from.fid));
    if (step.shadowed) {
      tell(
        `Others on ${step.domain} hold the ID of ${counted(step.shadowed, 'resource')} of yours. Old links still work; new ones need ?owner=${encodeURIComponent(to.fid)}.`,
      );
    }
  }
}
