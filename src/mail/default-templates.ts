// These are code rather than files, so that they are in what the compiler emits.

export type MailKind =
  | 'verification'
  | 'invite'
  | 'migration'
  | 'address_code'
  | 'reset_link'
  | 'password_reset'
  | 'totp_removed'
  | 'recovery_ended'
  | 'data_exported';

const plainMail = (subject: string, text: string): string => `Date: {{ date|safe }}
From: {{ from|safe }}
To: {{ to|safe }}
Message-ID: {{ messageid|safe }}
Subject: ${subject}
Auto-Submitted: auto-generated
MIME-Version: 1.0
Content-Type: text/plain; charset=UTF-8
Content-Transfer-Encoding: 8bit

${text}
`;

export const DEFAULT_MAILS: Record<MailKind, string> = {
  verification: plainMail(
    'Confirm your address on {{ server_name|safe }}',
    `Someone at {{ ipaddress|safe }} asked {{ server_name|safe }} to confirm that
{{ to|safe }} is theirs. If that was you, open this link within a day:

{{ link|safe }}

If your app asks for a code, enter {{ token|safe }}

If it was not you, leave the link alone: opening it would let that person put
your address on their account.`,
  ),

  invite: plainMail(
    '{{ subject_header_value|safe }}',
    `You are invited to a Matrix {{ "space" if room_type == "m.space" else "room" }} {{ bracketed_room_name|safe }}
by {{ sender_display_name|safe }} {{ bracketed_verified_sender|safe }}

{% if sign_url %}To join, open this link:

{{ web_client_location|safe }}/#/room/{{ room_id|urlencode }}?email={{ to|urlencode }}&signurl={{ sign_url|urlencode }}

Or add{% else %}To join, add{% endif %} {{ to|safe }} to your account in any Matrix app, with
{{ identity_server_url|safe }} as its identity server, and the invite appears there.

If you do not want to join, there is nothing to do.`,
  ),

  migration: plainMail(
    'Your address was taken off an account on {{ server_name|safe }}',
    `On {{ server_name|safe }}, the address {{ to|safe }} no longer belongs to
this account:

{{ mxid|safe }}

It was removed, or confirmed for another account. If you did not want that,
add the address to your account again, and check who else can read your mail.`,
  ),

  address_code: plainMail(
    'Confirm your address on {{ server_name|safe }}',
    `Someone asked {{ server_name|safe }} to confirm that {{ to|safe }} is theirs.
If that was you, enter this code within a day:

{{ token|safe }}

If it was not you, give the code to nobody.`,
  ),

  reset_link: plainMail(
    'Choose a new password on {{ server_name|safe }}',
    `Someone asked for a new password for {{ fid|safe }}. If that was you, open
this link within an hour. It works once, and logs out all your devices.

{{ link|safe }}

If it was not you, there is nothing to do: your password has not changed.
Give the link to nobody.`,
  ),

  password_reset: plainMail(
    'Your password on {{ server_name|safe }} was reset',
    `The password of {{ fid|safe }} was reset, and all its sessions have ended.
Log in with the new one, and check your addresses and your recovery address.

If you did not ask for this, tell {{ contact|safe }} at once.`,
  ),

  totp_removed: plainMail(
    'Two-step login on {{ server_name|safe }} was turned off',
    `An administrator turned off two-step login for {{ fid|safe }}. Your password
alone opens the account until you set it up again.

If you did not ask for this, tell {{ contact|safe }} at once.`,
  ),

  recovery_ended: plainMail(
    'Your recovery address on {{ server_name|safe }} has changed',
    `{{ to|safe }} no longer gets reset links for {{ fid|safe }}. The recovery
address was changed or removed, or was not kept when the password was changed.

If that was not you, tell {{ contact|safe }} at once.`,
  ),

  data_exported: plainMail(
    'Your data on {{ server_name|safe }} was exported',
    `An administrator exported the data of {{ fid|safe }}, private messages and
resources included. That is meant for handing it to you before a deletion.

If you did not ask for this, tell {{ contact|safe }} at once.`,
  ),
};

export const DEFAULT_PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Address validation</title>
<style>main { font: 1.1rem/1.5 system-ui, sans-serif; max-width: 32rem; margin: 4rem auto; padding: 0 1rem }</style>
<main>
<h1>Address validation</h1>
<p>%(message)s</p>
</main>
</html>
`;
