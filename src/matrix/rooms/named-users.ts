import type { Parts } from '../../core/home.js';
import type { RoomBackend } from '../../rooms/backend.js';
import { actorNameOf } from '../../rooms/homeserver/user-ids.js';

const MAX_PER_REQUEST = 100;
/** With its quotes. Matrix allows 255 bytes. */
const MAX_ID_LENGTH = 257;

/** Makes the users of the actors whom one request names, so that they need not have used rooms themselves. */
export class NamedUsers {
  private readonly seen = new Set<string>();
  private tail = '';

  constructor(
    private readonly home: Parts<'accounts'>,
    private readonly backend: RoomBackend,
  ) {}

  async enrol(userId: unknown): Promise<void> {
    const name = typeof userId === 'string' ? actorNameOf(userId, this.home.context.domain) : undefined;
    if (name === undefined || this.seen.has(name) || this.seen.size >= MAX_PER_REQUEST) return;
    this.seen.add(name);
    const actor = await this.home.accounts.byName(name);
    if (actor && actor.status !== 'deleted') await this.backend.enrol({ actorId: actor.id, localName: name });
  }

  /** For each piece of a JSON body in turn. An ID may lie across two of them. */
  async enrolIn(chunk: Buffer): Promise<void> {
    const text = this.tail + chunk.toString('latin1');
    this.tail = text.slice(-MAX_ID_LENGTH);
    for (const [, userId] of text.matchAll(/"(@[^"]{1,254})"/g)) await this.enrol(userId);
  }
}
