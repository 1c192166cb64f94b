import { messageOf } from '../base/errors.js';
import type { MailContext } from './context.js';
import type { Mailer } from './mailer.js';

export type NoticeKind = 'password_reset' | 'totp_removed' | 'recovery_ended' | 'data_exported';

/**
 * Tells an owner that a way into their account has changed, or that their data was read. The act stands whether
 * or not that works. The acts are limited, and the notices are not, or an intruder could use up the allowance
 * first.
 */
export class AccountNotices {
  constructor(
    private readonly context: MailContext,
    private readonly mailer: Mailer,
  ) {}

  async send(kind: NoticeKind, addresses: string[], fid: string): Promise<void> {
    const { settings, log } = this.context;
    if (!settings.smtpUrl) return;
    const contact = settings.contactMail ?? settings.contactActor ?? "the server's operator";
    await Promise.all(
      addresses.map((address) =>
        this.mailer
          .send(kind, address, { fid, contact })
          .catch((error: unknown) => log.warn({ kind, reason: messageOf(error) }, 'no notice sent')),
      ),
    );
  }
}
