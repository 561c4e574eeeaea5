import java.math.BigInteger;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.Scanner;
import org.bouncycastle.crypto.digests.SHA256Digest;
import org.bouncycastle.crypto.engines.DESEngine;
import org.bouncycastle.crypto.engines.RSAEngine;
import org.bouncycastle.crypto.generators.KDF2BytesGenerator;
import org.bouncycastle.crypto.macs.ISO9797Alg3Mac;
import org.bouncycastle.crypto.paddings.ISO7816d4Padding;
import org.bouncycastle.crypto.params.KDFParameters;
import org.bouncycastle.crypto.params.KeyParameter;
import org.bouncycastle.crypto.params.RSAKeyParameters;
import org.bouncycastle.crypto.signers.ISO9796d2PSSSigner;
import org.bouncycastle.crypto.signers.ISO9796d2Signer;

/** Answers each line "operation HEX..." with one line of hex, which is empty for a wrong signature. */
public class BouncyCastle {
    private static final HexFormat HEX = HexFormat.of();

    public static void main(String[] arguments) throws Exception {
        for (var input = new Scanner(System.in); input.hasNextLine(); ) {
            var words = input.nextLine().split(" ");
            var values = Arrays.stream(words).skip(1).map(HEX::parseHex).toArray(byte[][]::new);
            System.out.println(HEX.formatHex(switch (words[0]) {
                case "sign1" -> sign(new RSAKeyParameters(true, number(values[0]), number(values[1])), values[2]);
                case "recover1" -> recoverScheme1(publicKey(values[0]), values[1], values[2]);
                case "recover2" -> recoverScheme2(publicKey(values[0]), values[1], values[2]);
                case "derive" -> derive(values[0]);
                case "mac" -> mac(values[0], values[1]);
                default -> throw new IllegalArgumentException(words[0]);
            }));
        }
    }

    static byte[] sign(RSAKeyParameters key, byte[] message) throws Exception {
        var signer = new ISO9796d2Signer(new RSAEngine(), new SHA256Digest(), true);
        signer.init(true, key);
        signer.update(message, 0, message.length);
        return signer.generateSignature();
    }

    static byte[] recoverScheme1(RSAKeyParameters key, byte[] signature, byte[] rest) throws Exception {
        var verifier = new ISO9796d2Signer(new RSAEngine(), new SHA256Digest(), true);
        verifier.init(false, key);
        verifier.updateWithRecoveredMessage(signature);
        verifier.update(rest, 0, rest.length);
        return verifier.verifySignature(signature) ? verifier.getRecoveredMessage() : new byte[0];
    }

    static byte[] recoverScheme2(RSAKeyParameters key, byte[] signature, byte[] rest) throws Exception {
        var verifier = new ISO9796d2PSSSigner(new RSAEngine(), new SHA256Digest(), 32, true);
        verifier.init(false, key);
        verifier.updateWithRecoveredMessage(signature);
        verifier.update(rest, 0, rest.length);
        return verifier.verifySignature(signature) ? verifier.getRecoveredMessage() : new byte[0];
    }

    static byte[] derive(byte[] secret) {
        var generator = new KDF2BytesGenerator(new SHA256Digest());
        generator.init(new KDFParameters(secret, null));
        var material = new byte[64];
        generator.generateBytes(material, 0, material.length);
        return material;
    }

    static byte[] mac(byte[] key, byte[] message) {
        var retail = new ISO9797Alg3Mac(new DESEngine(), new ISO7816d4Padding());
        retail.init(new KeyParameter(key));
        retail.update(message, 0, message.length);
        var mac = new byte[8];
        retail.doFinal(mac, 0);
        return mac;
    }

    static RSAKeyParameters publicKey(byte[] modulus) {
        return new RSAKeyParameters(false, number(modulus), BigInteger.valueOf(65537));
    }

    static BigInteger number(byte[] value) {
        return new BigInteger(1, value);
    }
}
