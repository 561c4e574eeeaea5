import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.EOFException;
import java.io.IOException;
import java.math.BigInteger;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.MessageDigest;
import java.security.SecureRandom;
import java.util.Arrays;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.IvParameterSpec;
import javax.crypto.spec.SecretKeySpec;
import javax.smartcardio.CardChannel;
import javax.smartcardio.CardException;
import javax.smartcardio.CardTerminal;
import javax.smartcardio.CardTerminals;
import javax.smartcardio.CommandAPDU;
import javax.smartcardio.ResponseAPDU;
import javax.smartcardio.TerminalFactory;

/**
 * A smart meter gateway's TLS 1.2 handshake with its administrator on loopback. The security module does all work
 * with the keys. docs/guides/gateway.md explains each APDU, and how to start the server. Run it with:
 *
 * <pre>vcard exec module.json -- java TlsClient.java PORT CERTIFICATE [PIN]</pre>
 *
 * It needs only Java 17, which has neither the brainpool curves nor CMAC, so both are written out below.
 * This is code to read: it knows one cipher suite, and its arithmetic does not run in constant time.
 */
public class TlsClient {
    static final HexFormat HEX = HexFormat.of().withUpperCase();
    static final SecureRandom RANDOM = new SecureRandom();

    public static void main(String[] arguments) {
        if (arguments.length < 2 || arguments.length > 3 || !arguments[0].matches("[0-9]{1,5}")) {
            fail("usage: TlsClient PORT CERTIFICATE [PIN]");
        }
        try {
            byte[] certificate = readCertificate(Path.of(arguments[1]));
            Module module = new Module();
            module.pace(arguments.length == 3 ? arguments[2] : "1234567890");
            module.selectMasterFile();
            System.out.println("PACE: secure messaging works");
            try (Socket socket = new Socket("127.0.0.1", Integer.parseInt(arguments[0]))) {
                socket.setSoTimeout(30_000);
                Tls tls = new Tls(socket);
                tls.handshake(module, certificate);
                tls.send(Tls.DATA, "hello\n".getBytes(US_ASCII));
                System.out.println("TLS: the server answers " + new String(tls.receive(Tls.DATA), US_ASCII).strip());
                tls.send(Tls.ALERT, hex("0100")); // close_notify
            }
        } catch (NoSuchFileException error) {
            fail("there is no file " + error.getFile());
        } catch (EOFException error) {
            fail("the server has closed the connection");
        } catch (IOException error) {
            fail(error.getMessage() + "; check the certificate file, and that the server listens on that port");
        } catch (CardException | GeneralSecurityException | IllegalArgumentException error) {
            fail(error.getMessage());
        }
    }

    static void fail(String message) {
        System.err.println("TlsClient: " + message);
        System.exit(1);
    }

    static byte[] readCertificate(Path file) throws IOException {
        String[] parts = Files.readString(file, ISO_8859_1).split("-----(BEGIN|END) CERTIFICATE-----");
        if (parts.length < 2) {
            throw new IllegalArgumentException(file + " holds no PEM certificate");
        }
        return Base64.getMimeDecoder().decode(parts[1]);
    }

    /** The security module [BSI TR-03109-2], with PACE and secure messaging [BSI TR-03110-3]. */
    static class Module {
        static final byte[] PACE_AES_128 = hex("04007F00070202040202");
        static final byte[] ECDSA = hex("04007F000701010401");
        static final byte[] ECKA_DH_CLIENT = hex("04007F000702020A0101");
        static final byte[] BRAINPOOL_P256 = hex("2B2403030208010107");
        static final byte[] NOTHING = {};

        final CardChannel channel;
        byte[] encKey;
        byte[] macKey;
        long counter;

        Module() throws CardException {
            TerminalFactory factory = TerminalFactory.getDefault();
            List<CardTerminal> readers = factory.terminals().list(CardTerminals.State.CARD_PRESENT);
            if (readers.isEmpty()) {
                throw new CardException("no reader has a card; start this program with vcard exec");
            }
            readers.get(0).connect("*").disconnect(true); // Java cannot send MANAGE CHANNEL, so it resets the card.
            channel = readers.get(0).connect("*").getBasicChannel();
        }

        void selectMasterFile() throws CardException, GeneralSecurityException {
            send("00A4000C", hex("3F00"), false);
        }

        /** Checks a signature with Key.GWA_TLS_1, the administrator's public key. The MF must be selected. */
        void verifyAdministrator(byte[] hash, byte[] signature) throws CardException, GeneralSecurityException {
            send("002281B6", join(tlv(0x80, ECDSA), tlv(0x83, hex("00000011"))), false);
            send("002A00A8", join(tlv(0x90, hash), tlv(0x9E, signature)), false);
        }

        /** Returns the module's new public point, and the secret that it shares with the server. */
        byte[][] agree(byte[] serverPoint) throws CardException, GeneralSecurityException {
            send("0022C1A4", tlv(0x80, ECKA_DH_CLIENT), false);
            byte[] request = tlv(0x7C, tlv(0xA0, tlv(0x06, BRAINPOOL_P256), tlv(0x86, serverPoint)));
            ByteBuffer answer = ByteBuffer.wrap(read(ByteBuffer.wrap(send("00860000", request, true)), 0x7C));
            return new byte[][] {read(answer, 0x81), read(answer, 0x82)};
        }

        /** Signs with Key.WAN_TLS, which lies in DF.SMGW. */
        byte[] sign(byte[] hash) throws CardException, GeneralSecurityException {
            send("00A4040C", hex("E80704007F00070304"), false);
            send("002241B6", join(tlv(0x80, ECDSA), tlv(0x84, hex("84"))), false);
            return send("002A9E9A", hash, true);
        }

        void pace(String pin) throws CardException, GeneralSecurityException {
            byte[] choice = join(tlv(0x80, PACE_AES_128), tlv(0x83, hex("01")), tlv(0x84, hex("0D")));
            check("MSE SET for PACE", channel.transmit(new CommandAPDU(0x00, 0x22, 0xC1, 0xA4, choice)).getSW());

            byte[] encryptedNonce = paceStep(0x10, NOTHING, 0x80);
            byte[] nonce = aes(Cipher.DECRYPT_MODE, deriveKey(pin.getBytes(US_ASCII), 3), new byte[16], encryptedNonce);

            BigInteger mappingKey = Point.newKey();
            Point mapping = Point.decode(paceStep(0x10, tlv(0x81, Point.G.times(mappingKey).encode()), 0x82));
            Point generator = Point.G.times(new BigInteger(1, nonce)).plus(mapping.times(mappingKey));

            BigInteger key = Point.newKey();
            byte[] ownPoint = generator.times(key).encode();
            byte[] modulePoint = paceStep(0x10, tlv(0x83, ownPoint), 0x84);
            byte[] secret = fixed(Point.decode(modulePoint).times(key).x());
            encKey = deriveKey(secret, 1);
            macKey = deriveKey(secret, 2);
            counter = 0;

            if (!MessageDigest.isEqual(paceStep(0x00, tlv(0x85, token(modulePoint)), 0x86), token(ownPoint))) {
                throw new CardException("the module's token is wrong");
            }
        }

        byte[] paceStep(int cla, byte[] content, int answerTag) throws CardException {
            ResponseAPDU response = channel.transmit(new CommandAPDU(cla, 0x86, 0, 0, tlv(0x7C, content), 256));
            check(cla == 0x00 ? "the last step of PACE, which checks the PIN," : "PACE", response.getSW());
            return read(ByteBuffer.wrap(read(ByteBuffer.wrap(response.getData()), 0x7C)), answerTag);
        }

        byte[] token(byte[] point) throws GeneralSecurityException {
            return cmac(macKey, join(hex("7F"), tlv(0x49, tlv(0x06, PACE_AES_128), tlv(0x86, point))));
        }

        static byte[] deriveKey(byte[] secret, int number) throws GeneralSecurityException {
            return Arrays.copyOf(MessageDigest.getInstance("SHA-1").digest(join(secret, number(number, 4))), 16);
        }

        /** Sends a command with data under secure messaging, and returns the plain data of its response. */
        byte[] send(String plainHeader, byte[] data, boolean expectsData)
                throws CardException, GeneralSecurityException {
            byte[] header = hex(plainHeader);
            header[0] |= 0x0C;
            counter++; // for the command
            byte[] objects = tlv(0x87, hex("01"), aes(Cipher.ENCRYPT_MODE, encKey, iv(), pad(data)));
            objects = join(objects, expectsData ? tlv(0x97, hex("00")) : NOTHING);
            objects = join(objects, tlv(0x8E, mac(join(pad(header), objects))));
            byte[] apdu = join(header, number(objects.length, 1), objects, hex("00"));
            ResponseAPDU response = channel.transmit(new CommandAPDU(apdu));
            if (response.getNr() == 0) {
                throw new CardException(String.format("secure messaging has ended with %04X", response.getSW()));
            }

            counter++; // for the response
            ByteBuffer answer = ByteBuffer.wrap(response.getData());
            byte[] cryptogram = answer.get(0) == (byte) 0x87 ? read(answer, 0x87) : null;
            byte[] status = read(answer, 0x99);
            byte[] covered = Arrays.copyOf(answer.array(), answer.position());
            if (!MessageDigest.isEqual(read(answer, 0x8E), mac(covered))) {
                throw new CardException("the MAC of the module's response is wrong");
            }
            check(plainHeader, new BigInteger(1, status).intValue());
            return cryptogram == null ? NOTHING : unpad(aes(Cipher.DECRYPT_MODE, encKey, iv(), from(cryptogram, 1)));
        }

        byte[] iv() throws GeneralSecurityException {
            return aes(Cipher.ENCRYPT_MODE, encKey, new byte[16], number(counter, 16));
        }

        byte[] mac(byte[] message) throws GeneralSecurityException {
            return cmac(macKey, pad(join(number(counter, 16), message)));
        }

        static void check(String command, int status) throws CardException {
            if (status != 0x9000) {
                throw new CardException(String.format("%s was answered with %04X; vcard's --trace says why", command, status));
            }
        }
    }

    /** TLS 1.2 with TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256 on brainpoolP256r1 [RFC 5246, 5289, 7027, 8422]. */
    static class Tls {
        static final int CHANGE_CIPHER = 20, ALERT = 21, HANDSHAKE = 22, DATA = 23;
        static final byte[] VERSION = hex("0303");
        static final byte[] ECDSA_SHA256 = hex("0403");

        final Socket socket;
        final DataInputStream input;
        byte[] transcript = {};
        ByteBuffer unread = ByteBuffer.allocate(0);
        Direction sending;
        Direction receiving;

        Tls(Socket socket) throws IOException {
            this.socket = socket;
            input = new DataInputStream(socket.getInputStream());
        }

        void handshake(Module module, byte[] certificate) throws IOException, CardException, GeneralSecurityException {
            byte[] clientRandom = new byte[32];
            RANDOM.nextBytes(clientRandom);
            byte[] curves = hex("000A00040002001A"); // brainpoolP256r1
            byte[] signatures = hex("000D00080006040305030603"); // ECDSA with SHA-256, SHA-384 and SHA-512
            sendMessage(1, VERSION, clientRandom, hex("00" + "0002C02B" + "0100"), vector(2, curves, signatures));

            byte[] serverRandom = Arrays.copyOfRange(receiveMessage(2), 2, 34); // ServerHello
            receiveMessage(11); // Certificate. The module has the administrator's key, so it is not needed.
            ByteBuffer keyExchange = ByteBuffer.wrap(receiveMessage(12)); // ServerKeyExchange
            receiveMessage(13); // CertificateRequest
            receiveMessage(14); // ServerHelloDone

            byte[] parameters = take(keyExchange, 4 + 65); // the curve's name, a length, and the point
            if (!Arrays.equals(take(keyExchange, 2), ECDSA_SHA256)) {
                throw new GeneralSecurityException("the server has not signed with ECDSA and SHA-256");
            }
            byte[] signature = plainSignature(take(keyExchange, keyExchange.getShort()));
            module.verifyAdministrator(sha256(join(clientRandom, serverRandom, parameters)), signature);
            System.out.println("TLS: the server is the administrator");

            byte[][] pointAndSecret = module.agree(from(parameters, 4));
            sendMessage(11, vector(3, vector(3, certificate))); // Certificate
            sendMessage(16, vector(1, pointAndSecret[0])); // ClientKeyExchange
            sendMessage(15, ECDSA_SHA256, vector(2, derSignature(module.sign(sha256(transcript))))); // CertificateVerify

            byte[] master = prf(pointAndSecret[1], "master secret", join(clientRandom, serverRandom), 48);
            ByteBuffer keys = ByteBuffer.wrap(prf(master, "key expansion", join(serverRandom, clientRandom), 40));
            byte[] clientKey = take(keys, 16), serverKey = take(keys, 16);
            send(CHANGE_CIPHER, hex("01"));
            sending = new Direction(clientKey, take(keys, 4));
            sendMessage(20, prf(master, "client finished", sha256(transcript), 12));
            byte[] expected = prf(master, "server finished", sha256(transcript), 12);
            receive(CHANGE_CIPHER);
            receiving = new Direction(serverKey, take(keys, 4));
            if (!MessageDigest.isEqual(receiveMessage(20), expected)) {
                throw new GeneralSecurityException("the server's Finished message is wrong");
            }
            System.out.println("TLS: the handshake is complete");
        }

        void sendMessage(int type, byte[]... body) throws IOException, GeneralSecurityException {
            byte[] message = join(number(type, 1), vector(3, body));
            transcript = join(transcript, message);
            send(HANDSHAKE, message);
        }

        byte[] receiveMessage(int type) throws IOException, GeneralSecurityException {
            byte[] head = receiveHandshakeBytes(4);
            if (head[0] != type) {
                String hint = type == 13 ? "; it must ask for the gateway's certificate" : "";
                throw new GeneralSecurityException("the server sent handshake message " + head[0] + ", not " + type + hint);
            }
            byte[] body = receiveHandshakeBytes(new BigInteger(1, from(head, 1)).intValue());
            transcript = join(transcript, head, body);
            return body;
        }

        byte[] receiveHandshakeBytes(int count) throws IOException, GeneralSecurityException {
            while (unread.remaining() < count) {
                unread = ByteBuffer.wrap(join(take(unread, unread.remaining()), receive(HANDSHAKE)));
            }
            return take(unread, count);
        }

        void send(int type, byte[] content) throws IOException, GeneralSecurityException {
            byte[] body = sending == null ? content : sending.encrypt(type, content);
            socket.getOutputStream().write(join(number(type, 1), VERSION, vector(2, body)));
        }

        byte[] receive(int wanted) throws IOException, GeneralSecurityException {
            int type = input.readUnsignedByte();
            input.readShort(); // the version
            byte[] body = new byte[input.readUnsignedShort()];
            input.readFully(body);
            byte[] content = receiving == null ? body : receiving.decrypt(type, body);
            if (type != wanted) {
                String sent = type == ALERT ? "alert " + (content[1] & 0xFF) : "a record of type " + type;
                throw new GeneralSecurityException("the server sent " + sent + "; its own output says why");
            }
            return content;
        }

        static byte[] prf(byte[] secret, String label, byte[] randoms, int size) throws GeneralSecurityException {
            Mac hmac = Mac.getInstance("HmacSHA256");
            hmac.init(new SecretKeySpec(secret, "HmacSHA256"));
            byte[] seed = join(label.getBytes(US_ASCII), randoms), chain = seed, output = {};
            while (output.length < size) {
                chain = hmac.doFinal(chain);
                output = join(output, hmac.doFinal(join(chain, seed)));
            }
            return Arrays.copyOf(output, size);
        }

        static byte[] vector(int lengthSize, byte[]... parts) {
            return join(number(join(parts).length, lengthSize), join(parts));
        }

        /** The module wants R and S in 32 bytes each, where TLS has them in DER. */
        static byte[] plainSignature(byte[] der) {
            ByteBuffer numbers = ByteBuffer.wrap(read(ByteBuffer.wrap(der), 0x30));
            return join(fixed(new BigInteger(read(numbers, 0x02))), fixed(new BigInteger(read(numbers, 0x02))));
        }

        static byte[] derSignature(byte[] plain) {
            BigInteger r = new BigInteger(1, plain, 0, 32), s = new BigInteger(1, plain, 32, 32);
            return tlv(0x30, tlv(0x02, r.toByteArray()), tlv(0x02, s.toByteArray()));
        }
    }

    /** The protection of the TLS records that travel one way [RFC 5288]. */
    static class Direction {
        final byte[] key;
        final byte[] salt;
        long records;

        Direction(byte[] key, byte[] salt) {
            this.key = key;
            this.salt = salt;
        }

        byte[] encrypt(int type, byte[] content) throws GeneralSecurityException {
            byte[] nonce = number(records, 8);
            return join(nonce, gcm(Cipher.ENCRYPT_MODE, nonce, type, content.length).doFinal(content));
        }

        byte[] decrypt(int type, byte[] body) throws GeneralSecurityException {
            return gcm(Cipher.DECRYPT_MODE, Arrays.copyOf(body, 8), type, body.length - 8 - 16).doFinal(from(body, 8));
        }

        Cipher gcm(int mode, byte[] nonce, int type, int length) throws GeneralSecurityException {
            Cipher cipher = Cipher.getInstance("AES/GCM/NoPadding");
            cipher.init(mode, new SecretKeySpec(key, "AES"), new GCMParameterSpec(128, join(salt, nonce)));
            cipher.updateAAD(join(number(records++, 8), number(type, 1), Tls.VERSION, number(length, 2)));
            return cipher;
        }
    }

    /** A point on brainpoolP256r1 [RFC 5639]. With random keys, the point at infinity never comes up. */
    record Point(BigInteger x, BigInteger y) {
        static final BigInteger P = integer("A9FB57DBA1EEA9BC3E660A909D838D726E3BF623D52620282013481D1F6E5377");
        static final BigInteger A = integer("7D5A0975FC2C3057EEF67530417AFFE7FB8055C126DC5C6CE94A4B44F330B5D9");
        static final BigInteger B = integer("26DC5C6CE94A4B44F330B5D9BBD77CBF958416295CF7E1CE6BCCDC18FF8C07B6");
        static final BigInteger N = integer("A9FB57DBA1EEA9BC3E660A909D838D718C397AA3B561A6F7901E0E82974856A7");
        static final Point G = new Point(
                integer("8BD2AEB9CB7E57CB2C4B482FFC81B7AFB9DE27E1E3BD23C23A4453BD9ACE3262"),
                integer("547EF835C3DAC4FD97F8461A14611DC9C27745132DED8E545C1D54C72F046997"));

        static BigInteger integer(String digits) {
            return new BigInteger(digits, 16);
        }

        static BigInteger newKey() {
            return new BigInteger(320, RANDOM).mod(N.subtract(BigInteger.ONE)).add(BigInteger.ONE);
        }

        static Point decode(byte[] point) throws GeneralSecurityException {
            BigInteger x = new BigInteger(1, point, 1, 32), y = new BigInteger(1, point, 33, 32);
            if (x.pow(3).add(A.multiply(x)).add(B).subtract(y.pow(2)).mod(P).signum() != 0) {
                throw new GeneralSecurityException("the module's point is not on the curve");
            }
            return new Point(x, y);
        }

        byte[] encode() {
            return join(hex("04"), fixed(x), fixed(y));
        }

        Point plus(Point other) {
            BigInteger slope = x.equals(other.x)
                    ? x.pow(2).multiply(BigInteger.valueOf(3)).add(A).multiply(y.shiftLeft(1).modInverse(P))
                    : other.y.subtract(y).multiply(other.x.subtract(x).modInverse(P));
            BigInteger sumX = slope.pow(2).subtract(x).subtract(other.x).mod(P);
            return new Point(sumX, slope.multiply(x.subtract(sumX)).subtract(y).mod(P));
        }

        Point times(BigInteger factor) {
            Point sum = this;
            for (int bit = factor.bitLength() - 2; bit >= 0; bit--) {
                sum = factor.testBit(bit) ? sum.plus(sum).plus(this) : sum.plus(sum);
            }
            return sum;
        }
    }

    static byte[] aes(int mode, byte[] key, byte[] iv, byte[] blocks) throws GeneralSecurityException {
        Cipher cipher = Cipher.getInstance("AES/CBC/NoPadding");
        cipher.init(mode, new SecretKeySpec(key, "AES"), new IvParameterSpec(iv));
        return cipher.doFinal(blocks);
    }

    /** The first 8 bytes of AES-CMAC [RFC 4493], for a message that is not empty. */
    static byte[] cmac(byte[] key, byte[] message) throws GeneralSecurityException {
        boolean whole = message.length % 16 == 0;
        BigInteger subkey = new BigInteger(1, aes(Cipher.ENCRYPT_MODE, key, new byte[16], new byte[16]));
        for (int doublings = whole ? 1 : 2; doublings > 0; doublings--) {
            subkey = subkey.shiftLeft(1);
            subkey = subkey.testBit(128) ? subkey.clearBit(128).xor(BigInteger.valueOf(0x87)) : subkey;
        }
        byte[] blocks = whole ? message : pad(message);
        blocks = fixed(new BigInteger(1, blocks).xor(subkey), blocks.length);
        return Arrays.copyOf(from(aes(Cipher.ENCRYPT_MODE, key, new byte[16], blocks), blocks.length - 16), 8);
    }

    static byte[] sha256(byte[] message) throws GeneralSecurityException {
        return MessageDigest.getInstance("SHA-256").digest(message);
    }

    /** Appends 80, and zeros up to a whole block. */
    static byte[] pad(byte[] data) {
        return Arrays.copyOf(join(data, hex("80")), (data.length / 16 + 1) * 16);
    }

    static byte[] unpad(byte[] padded) {
        int end = padded.length - 1;
        while (padded[end] == 0) {
            end--;
        }
        return Arrays.copyOf(padded, end);
    }

    /** A data object of up to 255 bytes. */
    static byte[] tlv(int tag, byte[]... parts) {
        byte[] value = join(parts);
        return join(number(tag, 1), value.length < 0x80 ? new byte[0] : hex("81"), number(value.length, 1), value);
    }

    /** Returns the value of the next data object, which must have this tag. */
    static byte[] read(ByteBuffer data, int tag) {
        if (data.remaining() < 2 || data.get() != (byte) tag) {
            throw new IllegalArgumentException(String.format("the data object %02X is missing", tag));
        }
        int length = data.get() & 0xFF;
        return take(data, length == 0x81 ? data.get() & 0xFF : length);
    }

    static byte[] take(ByteBuffer data, int count) {
        if (count < 0 || count > data.remaining()) {
            throw new IllegalArgumentException("a message is cut short");
        }
        byte[] taken = new byte[count];
        data.get(taken);
        return taken;
    }

    static byte[] from(byte[] data, int start) {
        return Arrays.copyOfRange(data, start, data.length);
    }

    static byte[] join(byte[]... parts) {
        ByteArrayOutputStream joined = new ByteArrayOutputStream();
        Arrays.stream(parts).forEach(joined::writeBytes);
        return joined.toByteArray();
    }

    /** A coordinate in exactly 32 bytes. BigInteger.toByteArray would add a sign byte, or drop leading zeros. */
    static byte[] fixed(BigInteger value) {
        return fixed(value, 32);
    }

    static byte[] fixed(BigInteger value, int size) {
        return hex(String.format("%0" + 2 * size + "X", value));
    }

    static byte[] number(long value, int size) {
        return fixed(BigInteger.valueOf(value), size);
    }

    static byte[] hex(String digits) {
        return HEX.parseHex(digits);
    }
}
