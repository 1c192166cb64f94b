"""One matrix-nio device. Each line of input is [action, ...arguments], and gets a line of JSON in return."""

import asyncio
import io
import json
import sys

import nio
import vodozemac
from nio.crypto import InboundGroupSession, decrypt_attachment


def checked(response):
    if isinstance(response, nio.ErrorResponse):
        raise RuntimeError(str(response))
    return response


class Device:
    def __init__(self, url, user, store):
        config = nio.AsyncClientConfig(encryption_enabled=True, max_limit_exceeded=0, max_timeouts=0)
        self.client = nio.AsyncClient(url, user, store_path=store, config=config)

    async def log_in(self, password):
        checked(await self.client.login(password, device_name="nio"))
        await self.sync()
        return {"userId": self.client.user_id, "deviceId": self.client.device_id, "token": self.client.access_token}

    async def sync(self):
        checked(await self.client.sync())
        if self.client.should_upload_keys:
            checked(await self.client.keys_upload())
        if self.client.should_query_keys:
            checked(await self.client.keys_query())

    async def join(self, room):
        checked(await self.client.join(room))
        await self.sync()

    async def send(self, room, content):
        await self.sync()
        checked(await self.client.room_send(room, "m.room.message", content, ignore_unverified_devices=True))

    async def send_picture(self, room, as_hex):
        data = bytes.fromhex(as_hex)
        response, keys = await self.client.upload(io.BytesIO(data), "image/png", "nio.png", True, filesize=len(data))
        file = {**keys, "url": checked(response).content_uri}
        await self.send(room, {"msgtype": "m.image", "body": "nio.png", "file": file})

    async def read(self, room):
        """The room's messages, oldest first: a text's body, a picture's bytes, or None for what stays encrypted."""
        await self.sync()
        messages = []
        for event in reversed(checked(await self.client.room_messages(room, limit=50)).chunk):
            if isinstance(event, nio.RoomEncryptedImage):
                data = checked(await self.client.download(event.url)).body
                messages.append(decrypt_attachment(data, event.key["k"], event.hashes["sha256"], event.iv).hex())
            elif isinstance(event, nio.RoomMessageText):
                messages.append(event.body)
            elif isinstance(event, nio.MegolmEvent):
                messages.append(None)
        return messages

    async def mentions(self, room):
        await self.sync()
        return self.client.rooms[room].unread_highlights

    async def restore(self, key_as_hex):
        """nio has no calls for the key backup, so this uses its plain request and its own cryptography."""

        async def get(route):
            headers = {"Authorization": f"Bearer {self.client.access_token}"}
            return await (await self.client.send("GET", f"/_matrix/client/v3/room_keys/{route}", headers=headers)).json()

        backup = vodozemac.PkDecryption.from_key(vodozemac.Curve25519SecretKey.from_bytes(bytes.fromhex(key_as_hex)))
        version = (await get("version"))["version"]
        for room, held in (await get(f"keys?version={version}"))["rooms"].items():
            for entry in held["sessions"].values():
                data = entry["session_data"]
                sealed = vodozemac.Message.from_base64(data["ciphertext"], data["mac"], data["ephemeral"])
                key = json.loads(backup.decrypt(sealed))
                signer = key["sender_claimed_keys"]["ed25519"]
                session = InboundGroupSession.import_session(key["session_key"], signer, key["sender_key"], room)
                self.client.olm.inbound_group_store.add(session)

    async def log_out(self):
        checked(await self.client.logout())


async def main():
    device = Device(*sys.argv[1:])
    while line := await asyncio.to_thread(sys.stdin.readline):
        action, *arguments = json.loads(line)
        print(json.dumps(await getattr(device, action)(*arguments)), flush=True)
    await device.client.close()


asyncio.run(main())
