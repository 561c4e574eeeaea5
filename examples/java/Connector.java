// Plays a connector with nothing but the JDK: pairs with a card terminal, and reads the serial number of a card.
//
//     vcard pki export pki
//     vcard sicct smcb --pinpad auto -- java Connector.java pki/sicct

import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.MessageDigest;
import java.security.PrivateKey;
import java.security.SecureRandom;
import java.security.Signature;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.MGF1ParameterSpec;
import java.security.spec.PKCS8EncodedKeySpec;
import java.security.spec.PSSParameterSpec;
import java.util.Base64;
import java.util.HexFormat;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManagerFactory;

public class Connector {
    static final HexFormat HEX = HexFormat.of().withUpperCase();
    static final int TERMINAL = 0, SLOT = 1;
    static final byte COMMAND = 0x6B, RESPONSE = (byte) 0x83;

    static SSLSocket socket;
    static short number;

    public static void main(String[] arguments) throws Exception {
        String[] address = System.getenv("VCARD_SICCT_ADDRESS").split(":");
        SSLContext tls = context(Path.of(arguments[0]));
        socket = (SSLSocket) tls.getSocketFactory().createSocket(address[0], Integer.parseInt(address[1]));
        // The JDK's TLS has no brainpool curves, so it takes the terminal's RSA identity.
        socket.setEnabledProtocols(new String[] {"TLSv1.2"});
        socket.setEnabledCipherSuites(new String[] {"TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256"});
        socket.setSoTimeout(30_000);
        socket.startHandshake();
        Certificate terminal = socket.getSession().getPeerCertificates()[0];
        byte[] fingerprint = MessageDigest.getInstance("SHA-256").digest(terminal.getEncoded());
        System.out.println("Terminal " + HEX.withDelimiter(":").formatHex(fingerprint));

        String session = send(TERMINAL, "80280000" + "08" + "6906130013001300" + "00"); // INIT CT SESSION, anonymous
        pair(terminal);
        send(TERMINAL, "80120100"); // REQUEST ICC
        System.out.println("ICCSN " + send(SLOT, "00B0820000").substring(4)); // READ BINARY of EF.GDO
        send(TERMINAL, "80290000" + HEX.toHexDigits((byte) (session.length() / 2)) + session); // CLOSE CT SESSION
        socket.close();
    }

    /** TERMINAL AUTHENTICATE: someone confirms at the keypad, and the terminal signs the shared secret. */
    static void pair(Certificate terminal) throws Exception {
        byte[] secret = new byte[16];
        new SecureRandom().nextBytes(secret);
        String text = HEX.formatHex("OK?".getBytes("US-ASCII"));
        String signed = send(TERMINAL, "81AA0001" + "17" + "D410" + HEX.formatHex(secret) + "5003" + text + "00");
        Signature signature = Signature.getInstance("RSASSA-PSS");
        signature.setParameter(new PSSParameterSpec("SHA-256", "MGF1", MGF1ParameterSpec.SHA256, 32, 1));
        signature.initVerify(terminal.getPublicKey());
        signature.update(secret);
        if (!signature.verify(HEX.parseHex(signed))) {
            throw new IOException("the pairing is not signed with the terminal's key");
        }
        System.out.println("Paired");
    }

    /** Sends an APDU in its envelope, skips any events, and returns the response's data. */
    static String send(int unit, String apdu) throws IOException {
        byte[] body = HEX.parseHex(apdu);
        ByteBuffer message = ByteBuffer.allocate(10 + body.length);
        message.put(COMMAND).putShort((short) unit).putShort(++number).put((byte) 0).putInt(body.length).put(body);
        socket.getOutputStream().write(message.array());
        DataInputStream input = new DataInputStream(socket.getInputStream());
        while (true) {
            byte kind = input.readByte();
            input.skipNBytes(5); // the unit, the sequence number and a reserved byte
            String answer = HEX.formatHex(input.readNBytes(input.readInt()));
            if (kind == RESPONSE) {
                String status = answer.substring(answer.length() - 4);
                if (!status.startsWith("90")) {
                    throw new IOException(apdu.substring(0, 8) + " was answered with " + status);
                }
                return answer.substring(0, answer.length() - 4);
            }
        }
    }

    /** Presents the export's RSA connector, and trusts the export's CAs. */
    static SSLContext context(Path folder) throws Exception {
        KeyStore own = KeyStore.getInstance("PKCS12"), trusted = KeyStore.getInstance("PKCS12");
        own.load(null, null);
        trusted.load(null, null);
        String pem = Files.readString(folder.resolve("connector-rsa.key")).replaceAll("-----[A-Z ]+-----", "");
        PKCS8EncodedKeySpec encoded = new PKCS8EncodedKeySpec(Base64.getMimeDecoder().decode(pem));
        PrivateKey key = KeyFactory.getInstance("RSA").generatePrivate(encoded);
        char[] password = "in memory".toCharArray();
        own.setKeyEntry("connector", key, password, certificates(folder.resolve("connector-rsa.pem")));
        for (Certificate authority : certificates(folder.resolve("cas.pem"))) {
            trusted.setCertificateEntry("ca" + trusted.size(), authority);
        }
        KeyManagerFactory keys = KeyManagerFactory.getInstance("PKIX");
        keys.init(own, password);
        TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
        trust.init(trusted);
        SSLContext context = SSLContext.getInstance("TLS");
        context.init(keys.getKeyManagers(), trust.getTrustManagers(), null);
        return context;
    }

    static Certificate[] certificates(Path file) throws Exception {
        try (InputStream input = Files.newInputStream(file)) {
            return CertificateFactory.getInstance("X.509").generateCertificates(input).toArray(new Certificate[0]);
        }
    }
}
